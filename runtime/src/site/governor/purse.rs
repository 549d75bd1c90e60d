//! What a site may lose on trials. All times are in seconds.
//!
//! The purse earns a share of the time that the site spends in its plain copy. A trial starts only
//! if the purse is not in debt, and a trial that loses is paid from it. So all losses together are
//! at most that share, a grant, and the last trial. All visits to a site share one purse, on any
//! thread and at any depth of a recursion, and time that they spend together counts once.

use std::time::{Duration, Instant};

/// The share of the plain time that is earned.
pub(super) const RATE: f64 = 0.015;
/// What a site starts with, and is given again when it has gained many times as much.
pub(super) const GRANT: f64 = 1e-3;
/// The most that is lent against work ahead, and the most savings that outlast a loss.
const RESERVE: f64 = 3e-3;
/// After a loss the site rests for this many times as long, so that a passing disturbance ends.
const REST: f64 = 3.0;
/// Each loss after the first in a row is charged this many times over.
const SURCHARGE: f64 = 2.0;

pub(in crate::site) struct Purse {
    funds: f64,
    /// The part of that which has yet to be earned.
    lent: f64,
    rest: f64,
    has_lost: bool,
    /// The part of the last loss that is due only if the next trial loses too.
    arrears: f64,
    paid_until: Option<Instant>,
}

impl Purse {
    pub(in crate::site) const NEW: Self = Self {
        funds: GRANT,
        lent: 0.0,
        rest: 0.0,
        has_lost: false,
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

    /// A trial has lost. More than is `likely` may be down to a thread that was held up.
    pub(super) fn pay(&mut self, loss: f64, likely: f64) {
        let (due, factor) = match std::mem::replace(&mut self.has_lost, true) {
            true => (loss, SURCHARGE),
            false => (loss.min(likely.max(GRANT)), 1.0),
        };
        let arrears = std::mem::replace(&mut self.arrears, loss - due);
        self.funds = self.funds.min(RESERVE + GRANT) - factor * due - arrears;
        self.rest = REST * due;
    }

    /// Speculation has gained far more than the grant.
    pub(super) fn reward(&mut self) {
        (self.funds, self.has_lost, self.arrears) = (self.funds.max(GRANT), false, 0.0);
    }
}
