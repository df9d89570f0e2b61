//! The event queue.

use saltus_numerics::EventQueue;
use saltus_numerics::random::Uniform;

#[test]
fn the_queue_agrees_with_a_plain_search() {
    for len in [1, 2, 3, 4, 5, 17, 64, 100] {
        let (mut queue, mut times, mut dice) =
            (EventQueue::new(len), vec![f64::INFINITY; len], Uniform::new(1));
        for round in 0..3000 {
            if round % 500 == 499 {
                times.resize(times.len() + dice.below(9), f64::INFINITY);
                queue.grow(times.len());
            }
            let index = if dice.below(2) == 0 { queue.first().0 } else { dice.below(times.len()) };
            times[index] =
                [f64::INFINITY, -0.0, dice.below(4) as f64, dice.below(999) as f64 / 99.0]
                    [dice.below(4)];
            if dice.below(3) == 0 {
                queue.set(index, times[index]);
            } else {
                queue.stage(index, times[index]);
            }
            if dice.below(8) == 0 {
                for (entry, time) in times.iter_mut().enumerate().skip(index + 1).take(20) {
                    *time = dice.below(99) as f64;
                    queue.stage(entry, *time);
                }
            }
            if dice.below(2) == 0 {
                continue;
            }
            queue.commit();
            let first = (0..times.len())
                .fold(0, |best, it| if times[it] < times[best] { it } else { best });
            assert_eq!((queue.first().1, queue.time(index)), (times[first], times[index]));
            let tied =
                (0..times.len()).filter(|&it| times[it] == times[first] && times[it].is_finite());
            let mut listed = Vec::new();
            queue.list_first(&mut listed);
            assert!(listed.iter().map(|&it| it as usize).eq(tied.clone()));
            assert!(queue.all_first().eq(tied));
            assert!(queue.first().0 == first || times[first].is_infinite());
        }
    }
}
