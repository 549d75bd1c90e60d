//! Payments among a handful of accounts. Nearly every payment depends on the one before it, but the
//! costly part, checking its seal, reads nothing that changes.

use forerun::speculative;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::{Size, twin_methods};
use crate::splitmix::{mix, slow_hash};
use crate::twins::{Pair, Race};

const ACCOUNTS: usize = 4;

struct Payment {
    serial: u64,
    from: usize,
    to: usize,
    amount: u64,
    seal: u64,
}

impl Payment {
    /// A sealed payment. Now and then its amount has been raised since.
    fn random(serial: u64, rng: &mut SmallRng) -> Self {
        let mut payment = Self {
            serial,
            from: rng.random_range(0..ACCOUNTS),
            to: rng.random_range(0..ACCOUNTS),
            amount: rng.random_range(0..100),
            seal: 0,
        };
        payment.seal = payment.digest();
        payment.amount += u64::from(rng.random_ratio(1, 64));
        payment
    }

    /// What the seal of a genuine payment is.
    fn digest(&self) -> u64 {
        let fields = [self.serial, self.from as u64, self.to as u64, self.amount];
        let hash = fields.iter().fold(0, |hash, field| mix(hash ^ field));
        slow_hash(hash, 1_500)
    }
}

#[derive(PartialEq)]
enum Refusal {
    Forged,
    Uncovered,
}

#[derive(Clone, PartialEq)]
struct Ledger {
    balances: Vec<u64>,
}

impl Ledger {
    fn apply(&mut self, payment: &Payment) -> Result<(), Refusal> {
        if payment.seal != payment.digest() {
            return Err(Refusal::Forged);
        }
        if self.balances[payment.from] < payment.amount {
            return Err(Refusal::Uncovered);
        }
        self.balances[payment.from] -= payment.amount;
        self.balances[payment.to] += payment.amount;
        Ok(())
    }

    twin_methods!(
        /// Applies the payments in turn. Gives the serial number of each that is refused, and why.
        #[speculative]
        fn settle(&mut self, payments: &[Payment]) -> Vec<(u64, Refusal)> {
            let mut refused = Vec::new();
            for payment in payments {
                if let Err(refusal) = self.apply(payment) {
                    refused.push((payment.serial, refusal));
                }
            }
            refused
        }
    );
}

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let mut rng = SmallRng::seed_from_u64(4);
    let payments: Vec<_> = (0..size.pick(300, 60_000))
        .map(|serial| Payment::random(serial, &mut rng))
        .collect();
    let balances = vec![500; ACCOUNTS];
    let (refused, pair) = race.run(
        &Ledger { balances },
        |ledger| ledger.plain(&payments),
        |ledger| ledger.settle(&payments),
    )?;
    Ok((format!("{} refused", refused.len()), pair))
}
