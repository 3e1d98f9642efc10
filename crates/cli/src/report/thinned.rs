//! A series of bounded length that spans all that was added.

/// Keeps every `stride`-th value, and doubles the stride whenever it is full.
#[derive(Clone, Debug)]
pub struct Thinned<T> {
    values: Vec<T>,
    limit: usize,
    stride: u64,
    count: u64,
}

impl<T> Thinned<T> {
    /// Holds at most `limit` values, an even number.
    pub fn new(limit: usize) -> Self {
        Self { values: Vec::new(), limit, stride: 1, count: 0 }
    }

    /// Counts a value, which is only made if it is kept.
    pub fn push(&mut self, value: impl FnOnce() -> T) {
        if self.count.is_multiple_of(self.stride) {
            if self.values.len() == self.limit {
                let mut keep = false;
                self.values.retain(|_| {
                    keep = !keep;
                    keep
                });
                self.stride *= 2;
            }
            self.values.push(value());
        }
        self.count += 1;
    }

    /// How many values were added.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_stays_evenly_spaced() {
        let mut series = super::Thinned::new(6);
        (0..100).for_each(|value| series.push(|| value));
        assert_eq!((series.values(), series.count()), (&[0, 32, 64, 96][..], 100));
    }
}
