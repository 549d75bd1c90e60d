//! The user's own types that are not `Clone`, which are copied field by field.

use crate::kit::work;

#[derive(Debug, Default)]
pub struct Account {
    balance: u64,
    history: Vec<Entry>,
    r#type: Option<String>,
}

#[derive(Debug)]
#[allow(dead_code, reason = "they are compared as text")]
pub enum Entry {
    Opened,
    Paid(usize, u64),
    Noted { text: String },
}

impl Account {
    pub fn pay(&mut self, from: usize, sum: u64) {
        self.balance = work(self.balance ^ sum);
        self.history.push(match self.balance % 3 {
            0 => Entry::Opened,
            1 => Entry::Paid(from, sum),
            _ => Entry::Noted {
                text: self.r#type.insert(sum.to_string()).clone(),
            },
        });
    }
}

cases! {
    speculates mod elements {
        use crate::mirrors::*;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut accounts: Vec<Account> = Vec::new();
            accounts.resize_with(60, Account::default);
            for i in 0..N {
                let from = pick(i, 60);
                let sum = accounts[from].balance ^ cells[i];
                accounts[pick(i + N, 60)].pay(from, sum);
            }
            accounts
        }
    }

    speculates mod values_of_a_map {
        use crate::mirrors::*;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut accounts: std::collections::HashMap<usize, Account> = Default::default();
            for i in 0..N {
                let account = accounts.entry(pick(i, 60)).or_default();
                account.pay(i, cells[i]);
                cells[i] = account.balance;
            }
            Vec::from_iter((0..60).map(|key| accounts.remove(&key)))
        }
    }

    speculates mod items {
        use crate::mirrors::*;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut accounts: Vec<Account> = Vec::new();
            accounts.resize_with(N, Account::default);
            for (i, account) in accounts.iter_mut().enumerate() {
                account.pay(i, cells[pick(i, 90)]);
                cells[pick(i + N, 90)] = account.balance;
            }
            accounts
        }
    }

    speculates mod entries_of_a_queue {
        use crate::mirrors::*;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut queue: std::collections::VecDeque<Entry> = Default::default();
            queue.extend((0..N).map(|i| Entry::Paid(pick(i, 90), i as u64)));
            let mut notes = 0;
            while let Some(entry) = queue.pop_front() {
                match entry {
                    Entry::Paid(at, sum) => {
                        cells[at] = work(cells[at] ^ sum);
                        queue.push_back(Entry::Noted { text: cells[at].to_string() });
                    }
                    Entry::Noted { text } => notes += text.len(),
                    Entry::Opened => {}
                }
            }
            notes
        }
    }
}
