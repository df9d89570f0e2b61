//! Consecutive numbers for the instances of some families.

#[derive(Clone, Debug, Default)]
pub(crate) struct Numbering {
    /// The first number of each family that has instances, and the family.
    starts: Vec<(u32, u32)>,
    count: usize,
}

impl Numbering {
    /// Numbers the instances of one more family, and returns the first number.
    pub(crate) fn add(&mut self, family: usize, instances: usize) -> usize {
        let first = self.count;
        if instances > 0 {
            self.starts.push((first as u32, family as u32));
            self.count += instances;
        }
        first
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// The family and the instance that have `number`.
    #[inline(always)]
    pub(crate) fn find(&self, number: usize) -> (usize, usize) {
        // Where no family is a loop, as in most small models, the number is the position.
        let is_reached = |start: &&(u32, u32)| start.0 as usize <= number;
        let (first, family) = match self.starts.get(number) {
            Some(&start) if start.0 as usize == number => start,
            _ if self.starts.len() <= 8 => *self.starts.iter().rfind(is_reached).unwrap_or(&(0, 0)),
            _ => self.starts[self.starts.partition_point(|start| is_reached(&start)) - 1],
        };
        (family as usize, number - first as usize)
    }
}
