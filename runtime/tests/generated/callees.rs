// What the functions of one file share. It is compiled as text, at the top of that file.

#![allow(unused_imports, unused_macros, dead_code)]

use crate::*;
use forerun::speculative;
use std::fmt::Write;
use std::sync::atomic::Ordering::Relaxed;

macro_rules! larger { ($a:expr, $b:expr) => {{ let (x, y) = ($a, $b); if x > y { x } else { y } }}; }
macro_rules! skip_if { ($test:expr) => { if $test { continue; } }; }
macro_rules! todo { ($place:expr) => { $place ^= 1 }; }
#[cfg(all())]
macro_rules! stride { ($x:expr) => { mix($x + 2) }; }
#[cfg(any())]
macro_rules! stride { ($x:expr) => { 0 }; }

fn rotate(cells: &mut [u64]) { cells.rotate_left(1); }
fn peek(cells: &[u64], x: u64) -> u64 { cells[at(x, cells.len())] }
fn deep(cells: &[u64], x: u64) -> u64 { peek(cells, peek(cells, x)) }
fn pick<T>(items: &[T], x: u64) -> &T { &items[at(x, items.len())] }
fn slot<T>(items: &mut [T], x: u64) -> &mut T { &mut items[at(x, 64)] }
fn update<T: Copy>(items: &mut [T], x: u64, change: impl Fn(T) -> T) { *slot(items, x) = change(*pick(items, x)); }
fn shuffle(cells: &mut [u64], x: u64) { let to = at(deep(cells, x), 64); cells.swap(at(x, 64), to); }
fn lookup(map: &HashMap<u64, u64, Fixed>, x: u64) -> u64 { map.get(&(x % 40)).copied().unwrap_or(4) }
fn memo(map: &mut HashMap<u64, u64, Fixed>, x: u64) -> u64 { *map.entry(x % 40).or_insert_with(|| mix(x)) }
fn record(list: &mut Vec<u64>, sum: &mut u64, x: u64) { list.push(x); *sum += x % 9; }

#[speculative(helper)]
fn stir(cells: &mut [u64], x: u64) -> u64 {
    let k = at(x, 64);
    cells[k] = mix(cells[k]);
    if x > 9 { stir(cells, x / 16) } else { cells[k] }
}

fn search(cells: &[u64], mut x: u64) -> Result<u64, Error> {
    for _ in 0..x % 4 { x = check(peek(cells, x))?; }
    Ok(x)
}

#[cfg(any())]
fn configured(x: u64) -> u64 { ticket() }
#[cfg(all())]
fn configured(x: u64) -> u64 { x / 2 }

#[speculative(pure)]
fn cached(x: u64) -> u64 {
    static KNOWN: Mutex<BTreeMap<u64, u64>> = Mutex::new(BTreeMap::new());
    *KNOWN.lock().unwrap().entry(x % 50).or_insert_with(|| mix(x % 50))
}

fn counted(x: u64) -> u64 { TICKS.fetch_add(1, Relaxed); mix(x) }
fn tick(x: u64) { TICKS.fetch_xor(x, Relaxed); }
fn say(x: u64) { if x % 4 == 0 { println!("said {x}"); } }
fn report(cells: &mut [u64], x: u64) { cells[at(x, 64)] /= 3; println!("{}", peek(cells, x)); journal(x); }

#[derive(Clone, Debug)]
struct Loud(u64);

impl Drop for Loud {
    fn drop(&mut self) { println!("dropped {}", self.0); }
}

/// Each of its methods draws, whatever the name suggests.
#[derive(Debug)]
struct Dice(u64);

impl Dice {
    fn exp(&mut self, _: f64) -> u64 { self.0 = mix(self.0 + 1); self.0 }
    fn sqrt(&mut self) -> u64 { self.exp(0.5) }
    fn len(&mut self) -> usize { at(self.sqrt(), 9) }
    fn is_empty(&mut self) -> bool { self.len() == 0 }
    fn push(&mut self, x: u64) { self.0 = self.sqrt() ^ x; }
    fn pop(&mut self) -> Option<u64> { check(self.sqrt()).ok() }
    fn fetch_add(&mut self, x: u64) -> u64 { self.sqrt() + x }
}

#[derive(Debug)]
struct Grid { width: u64, cells: Vec<u64> }

impl Grid {
    fn new() -> Self { Self { width: 6, cells: (0..36).collect() } }
    fn place(&self, (x, y): (u64, u64)) -> usize { (y % self.width * self.width + x % self.width) as usize }
}

impl std::ops::Index<(u64, u64)> for Grid {
    type Output = u64;
    fn index(&self, spot: (u64, u64)) -> &u64 { &self.cells[self.place(spot)] }
}

impl std::ops::IndexMut<(u64, u64)> for Grid {
    fn index_mut(&mut self, spot: (u64, u64)) -> &mut Self::Output { let k = self.place(spot); &mut self.cells[k] }
}

trait Stir {
    fn stir(&mut self, x: u64);
    fn first(&self) -> u64;
    fn weigh(&self, x: u64) -> u64 { self.first() ^ x }
}

impl Stir for Grid {
    fn stir(&mut self, x: u64) { self[(x, x / 7)] = mix(self[(x / 3, x)]); }
    fn first(&self) -> u64 { self.cells[0] }
}

#[derive(Debug)]
struct Bank { balance: Vec<u64>, fee: u64, fees: u64, log: Vec<u64>, grid: Grid }

impl Bank {
    fn new() -> Self { Self { balance: vec![500; 20], fee: 2, fees: 0, log: Vec::new(), grid: Grid::new() } }
    fn account(&self, x: u64) -> &u64 { &self.balance[at(x, 20)] }
    fn quote(&self, x: u64) -> u64 { self.account(x) + self.fee }
    fn charge(&mut self, x: u64) { self.balance[at(x, 20)] /= 2; self.fees += self.fee; self.log.push(x); }

    fn pay(&mut self, from: u64, x: u64) -> Result<u64, Error> {
        let left = self.account(from).checked_sub(x % 90).ok_or(Error)?;
        self.balance[at(from, 20)] = left;
        self.balance[at(x, 20)] += x % 90;
        if x % 5 == 0 { self.charge(from); }
        Ok(left)
    }
}

mod far {
    use crate::{at, mix};
    use forerun::speculative;

    #[derive(Debug)]
    pub struct Vault { slots: Vec<u64>, puts: u64 }

    #[speculative(helper)]
    impl Vault {
        pub fn new() -> Self { Self { slots: vec![1; 30], puts: 0 } }
        pub fn get(&self, k: u64) -> u64 { self.slots[at(k, 30)] }
        pub fn put(&mut self, k: u64, x: u64) { self.slots[at(k, 30)] = mix(self.get(x)); self.puts += 1; }
    }

    #[speculative(helper)]
    pub fn flip(cells: &mut [u64], x: u64) { cells[at(x, 64)] ^= 0xff; }
    pub fn smear(cells: &mut [u64], x: u64) { cells[at(x, 63) + 1] = cells[at(x, 63)]; }
    pub fn total(cells: &[u64], x: u64) -> u64 { mix(cells[..at(x, 9)].iter().sum()) }
}

