// The types and callees of the topics and shapes. It is compiled as text, after `callees.rs`.

use indexmap::{IndexMap, IndexSet};
use nalgebra::{DMatrix, DVector};
use ndarray::{Array1, Array2, ShapeBuilder};
use petgraph::graph::{DiGraph, EdgeIndex, Graph, NodeIndex, UnGraph};
use petgraph::visit::EdgeRef;
use rand::rngs::{SmallRng, StdRng};
use rand::seq::SliceRandom;
use rand::{Rng, RngExt, SeedableRng};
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

fn roll(draws: &mut impl Rng) -> u64 { draws.random_range(1..=6) }
fn scatter<R: Rng + ?Sized>(cells: &mut [u64], draws: &mut R, x: u64) { if x % 8 > 0 { cells[draws.random_range(0..64)] = x; } }

fn plane(is_by_column: bool) -> Array2<u64> { Array2::from_shape_vec((5, 4).set_f(is_by_column), (0..20).collect()).unwrap() }
fn blur(plane: &mut Array2<u64>, x: u64) { plane[[at(x, 5), 1]] = mix(plane[[at(x / 5, 5), 2]]); }
fn listed<'a>(items: impl Iterator<Item = &'a u64>) -> Vec<u64> { items.copied().collect() }
fn matrix() -> DMatrix<u64> { DMatrix::from_vec(5, 4, (0..20).collect()) }
fn node(x: u64) -> NodeIndex { NodeIndex::new(at(x, 8)) }
fn edge(x: u64) -> EdgeIndex { EdgeIndex::new(at(x, 14)) }

fn network<T: petgraph::EdgeType>() -> Graph<u64, u64, T> {
    let mut graph = Graph::default();
    for x in 0..8 { graph.add_node(x); }
    for x in 0..14 { graph.add_edge(node(x), node(mix(x)), x); }
    graph
}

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
