//! A bounded sample that stays spread over all that it has been offered.

pub(super) struct Thinned<T, const MOST: usize> {
    items: Vec<T>,
    /// One item in two to this power is kept.
    level: u32,
    /// Items to pass over before the next is kept.
    wait: usize,
    random: u64,
}

impl<T, const MOST: usize> Default for Thinned<T, MOST> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            level: 0,
            wait: 0,
            random: 1,
        }
    }
}

impl<T, const MOST: usize> Thinned<T, MOST> {
    /// Offers `count` items. Only those that are kept are made.
    pub(super) fn offer(&mut self, count: usize, mut make: impl FnMut(usize) -> T) {
        while self.wait < count {
            if self.items.len() == MOST {
                self.level += 1;
                let mut random = self.random;
                // One of each pair, by lot.
                let (mut at, mut pick) = (0, 0);
                self.items.retain(|_| {
                    pick = if at % 2 == 0 {
                        draw(&mut random) % 2
                    } else {
                        pick
                    };
                    at += 1;
                    at % 2 == pick
                });
            }
            self.items.push(make(self.wait));
            // Even steps could fall in time with the loop, and meet one variable only.
            self.wait += 1 + draw(&mut self.random) % ((2 << self.level) - 1);
        }
        self.wait -= count;
    }

    pub(super) fn items(&self) -> &[T] {
        &self.items
    }

    /// About one in this many items was kept.
    pub(super) fn rate(&self) -> u64 {
        1 << self.level
    }
}

fn draw(state: &mut u64) -> usize {
    *state = state
        .wrapping_mul(6_364_136_223_846_793_005)
        .wrapping_add(1);
    (*state >> 33) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_all_until_it_is_full() {
        let mut sample = Thinned::<usize, 8>::default();
        sample.offer(8, |n| n);
        assert_eq!(sample.items(), [0, 1, 2, 3, 4, 5, 6, 7]);
        assert_eq!(sample.rate(), 1);
    }

    #[test]
    fn stays_spread_over_the_run_and_over_each_iteration() {
        let mut sample = Thinned::<(usize, usize), 1024>::default();
        (0..100_000).for_each(|iteration| sample.offer(4, |line| (iteration / 25_000, line)));
        let items = sample.items();
        assert!((512..=1024).contains(&items.len()));
        for n in 0..4 {
            assert!(items.iter().filter(|item| item.0 == n).count() > items.len() / 6);
            assert!(items.iter().filter(|item| item.1 == n).count() > items.len() / 6);
        }
    }
}
