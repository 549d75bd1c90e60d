// The types and callees of the topics and shapes. It is compiled as text, after `callees.rs`.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Cursor, Read};

fn churn(mut x: u64) -> u64 { for _ in 0..=x % 4 { x = mix(x); } x }
fn digest(items: &[u64]) -> u64 { let mut all = 0; for x in items { all = mix(all ^ x); } all }
fn row(x: u64) -> Vec<u64> { (0..3 + x % 5).map(|k| mix(x + k)).collect() }
fn bump(spot: &mut u64, x: u64) { *spot = mix(*spot ^ x); }
fn grow(list: &mut Vec<u64>, x: u64) { list[0] ^= x; if x % 3 == 0 { list.push(x); } }
fn corner(board: &[Vec<u64>], x: u64) -> u64 { board[at(x, 7)][board[at(x, 7)].len() - 1] }
fn paint(board: &mut [Vec<u64>], x: u64) { board[at(x, 7)][at(x, 3)] = corner(board, x / 7); }
fn trial(loads: &mut [u64], x: u64) -> u64 { loads[at(x, 5)] += 2; let seen = loads[0]; loads[at(x, 5)] -= 2; seen }
fn allot(arena: &mut Vec<u64>, x: u64) -> u64 { let id = arena.len(); arena.push(x); id as u64 }

/// A deque whose elements lie in two pieces.
fn wrapped() -> VecDeque<u64> { let mut ring: VecDeque<u64> = (0..8).collect(); for x in 8..12 { ring.push_front(x); } ring }

#[derive(Clone, Debug, Default)]
struct Tag { name: String, marks: [u64; 3] }

#[derive(Clone, Debug)]
struct Hub { load: u64, links: Vec<u64>, tag: Tag }

impl Hub {
    fn new(x: u64) -> Self { Self { load: x, links: row(x), tag: Tag::default() } }
    fn total(&self) -> u64 { self.load ^ digest(&self.links) ^ self.tag.marks[0] }
    fn link(&mut self, x: u64) { self.links[at(x, 3)] = self.load; self.tag.marks[1] += 1; }
}

fn relink(hubs: &mut [Hub], x: u64) { let to = at(hubs[at(x, 8)].links[1], 8); hubs[to].links[at(x, 3)] = x; }

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Key { Unit, Pair(u8, bool), Named { name: String } }

fn key(x: u64) -> Key {
    match x % 7 { 0 => Key::Unit, 1 | 2 => Key::Named { name: (x % 4).to_string() }, _ => Key::Pair(x as u8 % 8, x % 3 == 0) }
}

/// All of them are equal, so `==` cannot tell whether a write changed one.
#[derive(Clone, Debug, Default, Eq)]
struct Near(u8);

impl PartialEq for Near {
    fn eq(&self, _: &Self) -> bool { true }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Flag { is_set: bool, near: Near }

/// A matrix in one piece, whose index gives a row.
#[derive(Clone, Debug)]
struct Sheet<T> { width: usize, items: Vec<T> }

impl<T> std::ops::Index<usize> for Sheet<T> {
    type Output = [T];
    fn index(&self, y: usize) -> &[T] { &self.items[y * self.width..(y + 1) * self.width] }
}

impl<T> std::ops::IndexMut<usize> for Sheet<T> {
    fn index_mut(&mut self, y: usize) -> &mut [T] { &mut self.items[y * self.width..][..self.width] }
}

fn sheet() -> Sheet<u64> { Sheet { width: 3, items: (0..15).collect() } }

/// A matrix in rows.
#[derive(Clone, Debug)]
struct Ragged(Vec<Vec<u64>>);

impl std::ops::Index<usize> for Ragged {
    type Output = Vec<u64>;
    fn index(&self, y: usize) -> &Vec<u64> { &self.0[y] }
}

impl std::ops::IndexMut<usize> for Ragged {
    fn index_mut(&mut self, y: usize) -> &mut Self::Output { &mut self.0[y] }
}

#[derive(Clone, Debug)]
struct Land { hub: Hub, towns: Vec<Hub>, sheet: Sheet<u64> }

impl Land {
    fn new(x: u64) -> Self { Self { hub: Hub::new(x), towns: (x..x + 4).map(Hub::new).collect(), sheet: sheet() } }
    fn town(&mut self, x: u64) -> &mut Hub { &mut self.towns[at(x, 4)] }
    fn trade(&mut self, x: u64) { self.town(x).load = self.sheet[at(x, 5)][1]; self.hub.link(x); }
}

/// It is not `Clone`, so only its fields can be copied.
#[derive(Debug)]
struct World { home: Land, lands: Vec<Land>, turns: u64 }

fn world() -> World { World { home: Land::new(9), lands: (0..3).map(Land::new).collect(), turns: 0 } }

fn number(text: &str) -> u64 { text.bytes().fold(0, |all, byte| mix(all + u64::from(byte))) }

/// Lines that straddle the buffer's end, some empty, long or not UTF-8. The last may be unended.
fn input(seed: u64) -> BufReader<Cursor<Vec<u8>>> {
    let mut bytes = Vec::new();
    for x in (0..50).map(|line| mix(mix(seed) + line)) {
        bytes.extend(x.to_string().repeat([0, 1, 1, 1, 1, 1, 1, 6][at(x, 8)]).bytes());
        bytes.extend(match x % 67 { 0 => &b"\xff\n"[..], 1..9 => b"\r\n", 9..14 => "é\n".as_bytes(), _ => b"\n" });
    }
    bytes.truncate(bytes.len() - at(seed, 2));
    BufReader::with_capacity([7, 48, 100, 256][at(mix(seed), 4)], Cursor::new(bytes))
}

/// How much is buffered, and all that is left.
fn unread(reader: &mut BufReader<Cursor<Vec<u8>>>) -> (usize, String) {
    let (buffered, mut rest) = (reader.buffer().len(), Vec::new());
    reader.read_to_end(&mut rest).unwrap();
    (buffered, String::from_utf8_lossy(&rest).into())
}
