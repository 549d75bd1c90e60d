//! Payments among a handful of accounts. Nearly every payment depends on the one before it, but the
//! costly part, checking its seal, reads nothing that changes.

use super::Size;
use crate::splitmix::{Rng, mix, slow_hash};
use crate::twins::{Pair, Race, twins};

const ACCOUNTS: usize = 4;

pub struct Payment {
    from: usize,
    to: usize,
    amount: u64,
    seal: u64,
}

/// What a genuine payment's seal must be.
fn seal(serial: usize, from: usize, to: usize, amount: u64) -> u64 {
    let fields = [serial as u64, from as u64, to as u64, amount];
    slow_hash(
        fields.iter().fold(0, |hash, field| mix(hash ^ field)),
        1_500,
    )
}

twins!(
    /// Applies each payment that is genuine and covered. Gives the serial numbers of the others.
    #[speculative]
    pub fn settle(payments: &[Payment], balances: &mut [u64]) -> Vec<usize> {
        let mut refused = Vec::new();
        for (serial, payment) in payments.iter().enumerate() {
            let genuine = payment.seal == seal(serial, payment.from, payment.to, payment.amount);
            if genuine && balances[payment.from] >= payment.amount {
                balances[payment.from] -= payment.amount;
                balances[payment.to] += payment.amount;
            } else {
                refused.push(serial);
            }
        }
        refused
    }
);

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let mut rng = Rng(4);
    let payments: Vec<_> = (0..size.pick(300, 60_000))
        .map(|serial| {
            let (from, to) = (rng.below(ACCOUNTS), rng.below(ACCOUNTS));
            let amount = rng.word() % 100;
            let forged = rng.below(64) == 0;
            Payment {
                from,
                to,
                amount: amount + u64::from(forged),
                seal: seal(serial, from, to, amount),
            }
        })
        .collect();
    let (refused, pair) = race.run(
        &[500; ACCOUNTS],
        |balances| plain::settle(&payments, balances),
        |balances| annotated::settle(&payments, balances),
    )?;
    Ok((format!("{} refused", refused.len()), pair))
}
