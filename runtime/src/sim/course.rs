//! The legs of a run, as its mode wants them.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::governor::{Lap, LegLength, Outlook, ThreadGovernor, switch_cost};
use super::leg::{Leg, Referee, Stint};
use super::plan::RunPlan;
use super::{Model, Random};
use crate::report::WhySequential;
use crate::settings::{Mode, cores};

/// The events for which a run keeps more threads than there are cores, if it was given them.
const OPENING_EVENTS: u64 = 1024;
/// The longest first leg under chaos, in events, and how many legs it takes to double that.
const CHAOS_EVENTS: usize = 400;
const CHAOS_DOUBLING: u32 = 2;
/// Under chaos, the chance that a leg is sequential, and its most events.
const CHAOS_SEQUENTIAL: (f64, usize) = (0.2, 16);

/// The nanoseconds that runs have borrowed for trials and then ended too soon to earn. Later runs
/// pay them back. So many replications that stop early lose no more than one long run would.
static DEBT: AtomicU64 = AtomicU64::new(0);
/// No run may borrow while the debt is this much: a few trials, so one that was unlucky stops none.
const MOST_DEBT: u64 = 10_000_000;

fn governor(threads: usize) -> ThreadGovernor {
    ThreadGovernor::new(threads, DEBT.load(Relaxed) < MOST_DEBT)
}

impl Drop for Course {
    fn drop(&mut self) {
        if let Self::Governed(governor) = self {
            let change = (-1e9 * governor.credit()) as i64;
            if change > 0 || DEBT.load(Relaxed) > 0 {
                DEBT.update(Relaxed, Relaxed, |debt| debt.saturating_add_signed(change));
            }
        }
    }
}

pub enum Course {
    Sequential(WhySequential),
    /// One leg on these threads, which outnumber the cores, and then the governor.
    Opening(usize),
    Governed(ThreadGovernor),
    /// Always on these threads.
    Fixed(usize, LegLength),
    /// As `Fixed`, in legs of random length, some of them sequential where that is possible.
    Chaotic {
        threads: usize,
        random: Random,
        legs: u32,
        is_alone: bool,
    },
}

impl Course {
    /// The course of one address space, which has all processes if it `is_alone`.
    pub fn new<M: Model>(plan: &RunPlan<M>, is_alone: bool) -> Self {
        let threads = plan.threads();
        let useful = threads.min(cores());
        match plan.settings.mode {
            Mode::Off if is_alone => Self::Sequential(WhySequential::Off),
            // A speculative panic could not be caught.
            _ if is_alone && cfg!(panic = "abort") => Self::Sequential(WhySequential::NoUnwinding),
            Mode::Auto if is_alone && useful == 1 => Self::Sequential(WhySequential::OneThread),
            Mode::Auto if is_alone && threads > useful => Self::Opening(threads),
            Mode::Auto if is_alone => Self::Governed(governor(useful)),
            Mode::Chaos => Self::Chaotic {
                threads,
                random: Random::new(plan.settings.seed, usize::MAX),
                legs: 0,
                is_alone,
            },
            _ => Self::Fixed(threads, LegLength::default()),
        }
    }

    pub fn next(&mut self, outlook: Outlook) -> Leg {
        let (threads, stint) = match self {
            Self::Sequential(_) => return Leg::Sequential(Stint::ENDLESS),
            Self::Governed(governor) => return governor.next(outlook),
            Self::Opening(threads) => (*threads, Stint::events(OPENING_EVENTS)),
            Self::Fixed(threads, length) => {
                (*threads, length.stint(switch_cost(*threads, outlook.items)))
            }
            Self::Chaotic {
                threads,
                random,
                legs,
                is_alone,
            } => {
                let (chance, most) = CHAOS_SEQUENTIAL;
                if *is_alone && *legs > 0 && random.chance(chance) {
                    return Leg::Sequential(Stint::events(random.below(most) as u64));
                }
                let most = CHAOS_EVENTS << (*legs / CHAOS_DOUBLING).min(u8::BITS);
                *legs = legs.saturating_add(1);
                (
                    *threads,
                    Stint::events((most - random.below(most / 2)) as u64),
                )
            }
        };
        Leg::Parallel(Referee::lenient(threads, stint))
    }

    /// Notes what `leg` took, and whether processes should move after it.
    pub fn ran(&mut self, leg: &Leg, lap: Lap, has_migrated: bool) {
        match (&mut *self, leg) {
            (Self::Governed(governor), Leg::Sequential(_)) => governor.ran_sequentially(lap),
            (Self::Governed(governor), Leg::Parallel(referee)) => {
                governor.ran_in_parallel(lap, referee, has_migrated);
            }
            (Self::Opening(_), Leg::Parallel(_)) => {
                *self = Self::Governed(governor(cores()));
            }
            (Self::Fixed(_, length), Leg::Parallel(_)) => length.adapt(has_migrated),
            _ => {}
        }
    }

    /// Under chaos, what decides which processes move.
    pub fn chaos(&mut self) -> Option<&mut Random> {
        match self {
            Self::Chaotic { random, .. } => Some(random),
            _ => None,
        }
    }

    pub fn why_sequential(&self) -> WhySequential {
        match self {
            Self::Sequential(why) => *why,
            Self::Governed(governor) if governor.has_dear_copies() => WhySequential::DearCopies,
            Self::Governed(governor) if governor.is_losing() => WhySequential::Lost,
            Self::Governed(_) => WhySequential::Measuring,
            _ => WhySequential::Between,
        }
    }
}
