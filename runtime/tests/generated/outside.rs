// The callees of `crates.rs`. It is compiled as text, after `parts.rs`, in the chunks that use them.

use indexmap::{IndexMap, IndexSet};
use nalgebra::{DMatrix, DVector};
use ndarray::{Array1, Array2, ShapeBuilder};
use petgraph::graph::{DiGraph, EdgeIndex, Graph, NodeIndex, UnGraph};
use petgraph::visit::EdgeRef;
use rand::rngs::{ChaCha8Rng, ChaCha12Rng, ChaCha20Rng, SmallRng, StdRng};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, RngExt, SeedableRng};

fn roll(draws: &mut impl Rng) -> u64 { draws.random_range(1..=6) }
fn scatter<R: Rng + ?Sized>(cells: &mut [u64], draws: &mut R, x: u64) { if x % 8 > 0 { cells[draws.random_range(0..64)] = x; } }
fn sample(items: &[u64], draws: &mut impl Rng) -> u64 { items[draws.random_range(0..items.len())] }
fn twice(mut draw: impl FnMut() -> u64) -> u64 { draw() ^ draw() }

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
