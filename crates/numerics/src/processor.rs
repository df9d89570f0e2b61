//! Using the whole processor for a long loop: its widest vectors, and its other cores.
//!
//! ```
//! use saltus_numerics::processor::{in_parallel, shares, vectorised, with_threads};
//!
//! let mut numbers = vec![1.0; 1_000_000];
//! with_threads(2, || {
//!     let length = numbers.len().div_ceil(shares(numbers.len()));
//!     in_parallel(numbers.chunks_mut(length), |piece| {
//!         vectorised(#[inline(always)] || piece.iter_mut().for_each(|it| *it *= 2.0));
//!     });
//! });
//! assert!(numbers.iter().all(|&it| it == 2.0));
//! ```

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// The least work that is given to a thread, in numbers read or written. At the 0.1 ns that each
/// takes from the L2 cache, it lasts about as long as waking a thread does.
const LEAST_SHARE: usize = 1 << 17;

/// How often a thread that has done its share looks whether the others have, before it sleeps. That
/// too lasts about as long as being woken.
const POLLS: usize = 1 << 10;

struct Team {
    threads: usize,
    /// All threads but the caller's. They are started when they are first needed, if they can be.
    others: OnceCell<Option<ThreadPool>>,
}

thread_local! {
    static TEAM: RefCell<Option<Rc<Team>>> = const { RefCell::new(None) };
}

/// Runs `work`, compiled for the widest vectors that this processor has.
///
/// Only what is inlined into it is so compiled, so it and its callees need `#[inline(always)]`.
/// The result has the same bits at every width.
#[inline]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        use fearless_simd::{Level, Simd};
        let level = Level::new();
        if let Some(avx512) = level.as_avx512() {
            return avx512.vectorize(work);
        } else if let Some(avx2) = level.as_avx2() {
            return avx2.vectorize(work);
        }
    }
    work()
}

/// Lets the long loops of whatever `work` simulates on this thread use so many threads in all.
///
/// They otherwise use one. No result depends on the number, and no thread is started until a loop is
/// long enough to repay it.
pub fn with_threads<R>(threads: usize, work: impl FnOnce() -> R) -> R {
    struct Restore(Option<Rc<Team>>);

    impl Drop for Restore {
        fn drop(&mut self) {
            TEAM.set(self.0.take());
        }
    }

    let team = (threads > 1).then(|| Rc::new(Team { threads, others: OnceCell::new() }));
    let _restore = Restore(TEAM.replace(team));
    work()
}

/// Into how many pieces to cut a loop whose `work` is that of reading or writing so many numbers.
#[inline]
pub fn shares(work: usize) -> usize {
    match work / LEAST_SHARE {
        0 | 1 => 1,
        most => TEAM.with_borrow(|team| team.as_ref().map_or(1, |team| team.threads.min(most))),
    }
}

/// Applies `work` to each of `pieces`, side by side if [`with_threads`] allows it.
///
/// The same piece goes to the same thread each time, which still has its numbers in its cache.
pub fn in_parallel<T: Send>(pieces: impl ExactSizeIterator<Item = T>, work: impl Fn(T) + Sync) {
    let team = if pieces.len() > 1 { TEAM.with_borrow(Clone::clone) } else { None };
    let Some(others) = team.as_ref().and_then(|team| team.others()) else {
        return pieces.for_each(work);
    };
    let pieces: Vec<_> = pieces.map(|piece| Mutex::new(Some(piece))).collect();
    let take =
        |piece: &Mutex<Option<T>>| piece.lock().unwrap_or_else(PoisonError::into_inner).take();
    run(others, &|thread| {
        let own = pieces.iter().skip(thread).step_by(1 + others.current_num_threads());
        own.filter_map(take).for_each(&work);
    });
}

/// Calls `share` on each thread, with its number. The caller's is 0.
fn run(others: &ThreadPool, share: &(dyn Fn(usize) + Sync)) {
    let busy = AtomicUsize::new(others.current_num_threads());
    others.in_place_scope(|scope| {
        scope.spawn_broadcast(|_, thread| {
            share(1 + thread.index());
            busy.fetch_sub(1, Ordering::Relaxed);
        });
        share(0);
        for _ in (0..POLLS).take_while(|_| busy.load(Ordering::Relaxed) > 0) {
            std::hint::spin_loop();
        }
    });
}

impl Team {
    fn others(&self) -> Option<&ThreadPool> {
        let start = || ThreadPoolBuilder::new().num_threads(self.threads - 1).build().ok();
        self.others.get_or_init(start).as_ref()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn has_started_threads() -> bool {
        TEAM.with_borrow(|team| team.as_ref().is_some_and(|team| team.others.get().is_some()))
    }

    #[test]
    fn threads_start_only_for_a_long_loop_and_each_keeps_its_piece() {
        let threads_of = |work| {
            let mut threads = vec![None; shares(work)];
            in_parallel(threads.iter_mut(), |it| *it = Some(std::thread::current().id()));
            threads
        };
        assert_eq!(threads_of(usize::MAX).len(), 1);
        with_threads(3, || {
            assert_eq!(threads_of(LEAST_SHARE).len(), 1);
            assert!(!has_started_threads());
            let [a, b, c] = threads_of(usize::MAX)[..] else { panic!("three threads are allowed") };
            assert!(a != b && b != c && a != c && has_started_threads());
            assert_eq!(threads_of(2 * LEAST_SHARE), [a, b]);
        });
        assert_eq!(shares(usize::MAX), 1);
    }
}
