//! A sample of a site's iterations: what each cost, and which earlier ones it needed.
//!
//! Violations alone would miss the dependences inside a batch, so the sample follows the lines
//! that committed iterations read and wrote. It takes blocks of consecutive iterations. When it is
//! full it drops every other block and takes half as many, so it stays spread over the whole run.

use super::Spot;
use super::replay::{NEEDS, Role, Step};
use crate::record::Footprints;
use crate::site::Commit;
use forerun_stm::{Key, Line, MAX_OBJECTS};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

const BLOCK: u64 = 4096;
const BLOCKS: usize = 8;
/// The table of last writers has two to this power places. A collision forgets the older line.
const TABLE_BITS: u32 = 14;
/// A range that is read is compared with this many of the latest writes, since the table cannot be
/// searched by range. Older ones have mostly committed before the reader starts.
const RECENT: usize = 512;
/// Fewer iterations that follow another than this cannot show a chain.
const LEAST_FOLLOWERS: u64 = 3;

/// The last iteration to write each line. Iterations are numbered from 1.
struct Writers {
    lines: Vec<(u64, u64)>,
    /// For each object, the last to write any part of it, and the last to replace it.
    objects: [(u64, u64); MAX_OBJECTS],
    /// The latest writes, each with its iteration.
    recent: VecDeque<(Key, u64)>,
}

impl Writers {
    fn slot(line: Key) -> usize {
        (line.hash() >> (u64::BITS - TABLE_BITS)) as usize
    }

    fn last(&self, line: Key) -> u64 {
        let (any, whole) = self.objects[line.object()];
        if let Some(range) = line.as_range() {
            let is_inside = |write: &&(Key, u64)| {
                write.0.object() == line.object()
                    && matches!(write.0.line(), Line::At(at) if range.contains(&at))
            };
            let last = self.recent.iter().rfind(is_inside);
            return last.map_or(whole, |write| write.1.max(whole));
        }
        match self.lines[Self::slot(line)] {
            _ if line.is_herald() => whole,
            // A whole that changes the length writes that line too.
            (hash, writer) if line.line() == Line::Length => {
                writer * u64::from(hash == line.hash())
            }
            _ if line.line() == Line::Whole => any,
            (hash, writer) if hash == line.hash() => writer.max(whole),
            _ => whole,
        }
    }

    fn write(&mut self, line: Key, writer: u64) {
        self.lines[Self::slot(line)] = (line.hash(), writer);
        if self.recent.len() == RECENT {
            self.recent.pop_front();
        }
        self.recent.push_back((line, writer));
        let object = &mut self.objects[line.object()];
        object.0 = writer;
        if line.line() == Line::Whole {
            object.1 = writer;
        }
    }
}

#[derive(Default)]
pub(crate) struct Sample {
    writers: Option<Box<Writers>>,
    is_taken: bool,
    /// Iterations so far, sampled or not, and how many came before the last gap in the sample.
    seen: u64,
    gap: u64,
    /// One block in two to this power is taken.
    thinning: u32,
    /// Each block's number and its steps.
    blocks: Vec<(u64, Vec<Step>)>,
    /// Sampled iterations that followed another, and by variable those that needed it.
    followers: u64,
    chained: BTreeMap<&'static str, u64>,
    /// By variable, the part of it that was last seen to link two iterations.
    links: BTreeMap<&'static str, Spot>,
    /// The variables that have been written whole.
    replaced: BTreeSet<&'static str>,
}

impl Sample {
    pub(crate) fn prepare(&mut self) {
        self.writers.get_or_insert_with(|| {
            Box::new(Writers {
                lines: vec![(1, 0); 1 << TABLE_BITS],
                objects: [(0, 0); MAX_OBJECTS],
                recent: VecDeque::with_capacity(RECENT),
            })
        });
    }

    /// Lets an episode feed the sample. False if another is doing so.
    pub(crate) fn take(&mut self) -> bool {
        self.prepare();
        !std::mem::replace(&mut self.is_taken, true)
    }

    pub(crate) fn release(&mut self) {
        (self.is_taken, self.gap) = (false, self.seen);
    }

    /// Whether the next task belongs in the sample.
    pub(crate) fn is_due(&self) -> bool {
        (self.seen / BLOCK).trailing_zeros() >= self.thinning
    }

    pub(crate) fn skip(&mut self, iterations: usize) {
        self.seen += iterations as u64;
        self.gap = self.seen;
    }

    /// Of the lines that the next task read, the one that was written last.
    pub(crate) fn nearest(&self, task: &Footprints) -> Option<Key> {
        let writers = self.writers.as_ref()?;
        let reads = task.iter().flat_map(|footprint| footprint.reads);
        let nearest = reads.copied().max_by_key(|&line| writers.last(line));
        nearest.filter(|&line| writers.last(line) > self.gap)
    }

    /// The steps of the block in hand.
    fn block(&mut self) -> &mut Vec<Step> {
        let number = self.seen / BLOCK;
        if self.blocks.last().is_none_or(|last| last.0 != number) {
            if self.blocks.len() == BLOCKS {
                self.thinning += 1;
                let thinning = self.thinning;
                self.blocks.retain(|old| old.0.trailing_zeros() >= thinning);
            }
            self.blocks.push((number, Vec::new()));
        }
        let last = self.blocks.len() - 1;
        &mut self.blocks[last].1
    }

    /// All tasks have ended, for an iteration that runs in order or for the end of the site.
    pub(crate) fn drain(&mut self, in_order: bool) {
        if self.is_due() {
            let role = if in_order { Role::InOrder } else { Role::End };
            self.block().push(Step::pause(role));
        }
        self.skip(1);
    }

    /// Adds a task that has committed. `names` has its objects.
    pub(crate) fn add(&mut self, commit: &Commit, task: &Footprints, names: &[&'static str]) {
        let mut steps = std::mem::take(self.block());
        let block = self.blocks.len() - 1;
        let Some(writers) = &mut self.writers else {
            return;
        };
        let (costs, mut chained) = (Step::costs_of(commit), [0; MAX_OBJECTS]);
        let (mut links, first) = ([Spot::Whole; MAX_OBJECTS], self.seen);
        for footprint in task.iter() {
            let (mut needs, mut objects) = ([u16::MAX; NEEDS], 0u64);
            for &line in footprint.reads {
                let writer = writers.last(line);
                if writer > self.gap {
                    let distance = u16::try_from(self.seen + 1 - writer).unwrap_or(u16::MAX);
                    keep_nearest(&mut needs, distance);
                    if distance == 1 {
                        objects |= 1 << line.object();
                        let is_replaced = writers.objects[line.object()].1 == writer;
                        links[line.object()] = if is_replaced {
                            Spot::Whole
                        } else {
                            Spot::of(line)
                        };
                    }
                }
            }
            while objects != 0 {
                chained[objects.trailing_zeros() as usize] += 1;
                objects &= objects - 1;
            }
            match self.seen == self.gap {
                // Its needs are unknown, and the replay must not break a chain here.
                true => needs[0] = 1,
                false => self.followers += 1,
            }
            self.seen += 1;
            (footprint.writes.iter()).for_each(|&line| writers.write(line, self.seen));
            let role = match footprint.is_surprise {
                true => Role::Surprise,
                false => Role::Task,
            };
            steps.push(Step {
                needs,
                role,
                ..costs
            });
        }
        self.blocks[block].1 = steps;
        for (object, &name) in names.iter().enumerate() {
            if chained[object] > 0 {
                *self.chained.entry(name).or_default() += chained[object];
                self.links.insert(name, links[object]);
            }
            (self.replaced).extend((writers.objects[object].1 > first).then_some(name));
        }
    }

    pub(super) fn link(&self, variable: &str) -> Option<Spot> {
        self.links.get(variable).copied()
    }

    pub(super) fn replaced(&self) -> impl Iterator<Item = &'static str> {
        self.replaced.iter().copied()
    }

    pub(super) fn steps(&self) -> Vec<Step> {
        let blocks = self.blocks.iter();
        blocks.flat_map(|block| &block.1).copied().collect()
    }

    /// By variable, the share of iterations that read in it what the one before wrote.
    pub(super) fn chains(&self) -> BTreeMap<&'static str, f64> {
        let share = |(&name, &count)| (name, count as f64 / self.followers as f64);
        let chained = self
            .chained
            .iter()
            .filter(|_| self.followers >= LEAST_FOLLOWERS);
        chained.map(share).collect()
    }
}

/// `needs` holds the smallest distinct distances, in order.
fn keep_nearest(needs: &mut [u16; NEEDS], distance: u16) {
    if let Err(at @ ..NEEDS) = needs.binary_search(&distance) {
        needs[at..].rotate_right(1);
        needs[at] = distance;
    }
}
