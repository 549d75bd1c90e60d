//! What a site may lose on trials. All times are in seconds.
//!
//! The purse earns a share of the time that the site spends in its plain copy. A trial starts only
//! if the purse is not in debt, and a trial that loses is paid from it. So all losses together are
//! at most that share, a grant, a part of what the site has gained, and the last trial. All visits to a site share one purse, on any
//! thread and at any depth of a recursion, and time that they spend together counts once.

use std::time::{Duration, Instant};

/// The share of the plain time that is earned.
pub(super) const RATE: f64 = 0.015;
/// What a site starts with.
pub(super) const GRANT: f64 = 1e-3;
/// The most that is lent against work ahead, and the most savings that outlast a loss.
const RESERVE: f64 = 3e-3;
/// This share of a gain may be lost again, up to this much, so that a busy moment on the machine
/// does not end a good run.
const SAVINGS: (f64, f64) = (0.5, 20e-3);
/// After a loss the site rests for this many times as long, so that a passing disturbance ends.
const REST: f64 = 3.0;
/// Each loss after the first in a row is charged this many times over.
const SURCHARGE: f64 = 2.0;

pub(in crate::site) struct Purse {
    funds: f64,
    /// The part of that which has yet to be earned.
    lent: f64,
    rest: f64,
    savings: f64,
    /// The last loss, unless the site has gained since, and the part of it that is still unpaid.
    last: Option<f64>,
    arrears: f64,
    paid_until: Option<Instant>,
}

impl Purse {
    pub(in crate::site) const NEW: Self = Self {
        funds: GRANT,
        lent: 0.0,
        rest: 0.0,
        savings: 0.0,
        last: None,
        arrears: 0.0,
        paid_until: None,
    };

    /// The plain copy has run for so many `seconds` before `now`.
    pub(super) fn earn(&mut self, now: Instant, seconds: f64) {
        let unpaid = (self.paid_until).map_or(Duration::MAX, |until| now - until);
        let seconds = seconds.min(unpaid.as_secs_f64());
        let repaid = self.lent.min(RATE * seconds);
        self.funds += RATE * seconds - repaid;
        (self.lent, self.rest) = (self.lent - repaid, self.rest - seconds);
        self.pass(now);
    }

    /// The time until `now` was not plain.
    pub(super) fn pass(&mut self, now: Instant) {
        self.paid_until = self.paid_until.max(Some(now));
    }

    /// Lends half of what the work `ahead` will earn.
    pub(super) fn foresee(&mut self, ahead: f64) {
        let more = (RESERVE.min(RATE * ahead / 2.0) - self.lent).max(0.0);
        (self.funds, self.lent) = (self.funds + more, self.lent + more);
    }

    /// Whether a trial may start that is likely to waste `risk` if it loses.
    pub(super) fn affords(&self, risk: f64) -> bool {
        self.rest <= 0.0 && self.funds >= risk
    }

    /// A trial has lost. What is beyond the `likely` and far beyond the last loss is put down to a
    /// thread that was held up, and is due only if it happens again at once.
    pub(super) fn pay(&mut self, loss: f64, likely: f64) {
        let last = self.last.replace(loss);
        let due = loss.min(likely.max(GRANT).max(2.0 * last.unwrap_or(0.0)));
        let arrears = std::mem::replace(&mut self.arrears, loss - due).min(loss);
        let saved = self.savings.min(due);
        let factor = if last.is_some() { SURCHARGE } else { 1.0 };
        self.savings -= saved;
        self.funds = self.funds.min(RESERVE + GRANT) - factor * (due - saved) - arrears;
        self.rest = REST * due;
    }

    /// An episode has gained so much, or lost.
    pub(super) fn save(&mut self, gain: f64) {
        if gain > 0.0 {
            self.savings = SAVINGS.1.min(self.savings + SAVINGS.0 * gain);
        }
        if gain > GRANT {
            (self.last, self.arrears) = (None, 0.0);
        }
    }
}
