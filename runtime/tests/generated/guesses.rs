//! Writes that change nothing, and lists whose length is predicted, with near misses of both.

use crate::topic::{Topic, Variable};

pub const TOPIC: Topic = Topic {
    variables: VARIABLES,
    expressions: EXPRESSIONS,
    simple: SIMPLE,
    compound: COMPOUND,
};

/// A list that is never empty, and whose length changes.
pub const ARENA: Variable = Variable::new("arena", "Vec<u64>", "vec![7]");

const VARIABLES: &[Variable] = &[
    Variable::new("loads", "Vec<u64>", "vec![1000; 5]"),
    Variable::new("level", "u64", "1000"),
    Variable::new("zeros", "Vec<f64>", "vec![0.0, -0.0, -0.0, 1.5]"),
    Variable::new("zeros", "[f32; 4]", "[-0.0, 0.0, -0.0, 0.1]"),
    Variable::new("zero", "f64", "-0.0"),
    Variable::new("flags", "Vec<Flag>", "vec![Flag::default(); 4]"),
    ARENA,
    Variable::new("arena", "Vec<u64>", "(0..70).collect()"),
    Variable::new("forest", "Vec<Hub>", "vec![Hub::new(0)]"),
];

const EXPRESSIONS: &[&str] = &[
    "$loads[at(#E, 5)]",
    "digest(&$*loads)",
    "$*level",
    "u64::from($zeros[at(#E, 4)].is_sign_negative())",
    "($zero.to_bits() >> 40)",
    "u64::from($flags[at(#E, 4)].is_set)",
    "u64::from($flags[at(#E, 4)].near.0)",
    "($arena.len() as u64)",
    "$arena[at(#E, $arena.len())]",
    "$arena.last().map_or(0, |x| *x)",
    "$arena.get(at(#E, 90)).map_or(0, |x| *x)",
    "$forest[at(#E, $forest.len())].load",
];

const SIMPLE: &[&str] = &[
    // Done and undone.
    "let #V = { let (k, w) = (at(#E, 5), #E % 9); $loads[k] -= w; let seen = digest(&$*loads); $loads[k] += w; seen };",
    "{ let (k, x) = (at(#E, 5), #E); $loads[k] -= 1; $loads[if mix(x) % 7 == 0 { at(x, 5) } else { k }] += 1; }",
    "{ let (k, j) = (at(#E, 5), at(#E, 5)); $loads.swap(k, j); cells[k] ^= $loads[0]; $loads.swap(j, k); }",
    "{ let k = at(#E, 5); $loads[k] = 1000; }",
    "let #V = { let x = #E; trial(&mut $*loads, x) };",
    "let #V = { $*level += 3; let seen = #E; $*level -= 3; seen };",
    "if #R { $*level += 1; }",
    "$*level = 1000;",
    // Equal, and yet not the same.
    "{ let k = at(#E, 4); $zeros[k] = -$zeros[k]; }",
    "{ let k = at(#E, 4); $zeros[k] += 1.0; $zeros[k] -= 1.0; }",
    "{ let (k, x) = (at(#E, 4), #E); $zeros[k] = if x % 2 == 0 { 0.0 } else { -0.0 }; }",
    "let #V = { let k = at(#E, 4); $zeros[k] *= -1.0; u64::from($zeros[k].is_sign_negative()) };",
    "$*zero = -$*zero;",
    "{ $*zero += 1.0; $*zero -= 1.0; }",
    "$*zero = if #C { 0.0 } else { -0.0 };",
    "{ let k = at(#E, 4); $flags[k].is_set = true; }",
    "{ let k = at(#E, 4); $flags[k].is_set ^= true; cells[k] /= 2; $flags[k].is_set ^= true; }",
    "{ let (k, x) = (at(#E, 4), #E); $flags[k] = Flag { is_set: true, near: Near(x as u8) }; }",
    // Lengths.
    "let #V = { let x = #E; let id = $arena.len(); $arena.push(x); id as u64 };",
    "let #V = { let x = #E; let id = $arena.len(); $arena.push(x); $arena[id] ^= $arena[id / 2]; $arena[id] };",
    "let #V = { let x = #E; let id = $arena.len(); if mix(x) % 9 > 0 { $arena.push(x); } id as u64 };",
    "{ let x = #E; let id = $arena.len(); $arena.push(x); if mix(x) % 9 == 0 { $arena.push(1); } cells[at(x, 64)] = id as u64; }",
    "let #V = { let x = #E; allot(&mut $*arena, x) };",
    "if #R { if $arena.len() > 1 { $arena.pop(); } }",
    "{ let x = #E; let id = $forest.len(); $forest.push(Hub::new(x)); $forest[at(x, id)].links.push(id as u64); }",
    "let #V = { let x = #E; let id = $forest.len(); if mix(x) % 9 > 0 { $forest.push(Hub::new(x)); $forest[id].links[0] = x; } id as u64 };",
];

const COMPOUND: &[&str] = &[
    "{ let (k, w) = (at(#E, 5), #E % 9); $loads[k] -= w; #B $loads[k] += w; }",
    "{ let old = $*level; $*level = 999; #B $*level = old; }",
    "{ let k = at(#E, 4); $zeros[k] -= 2.0; #B $zeros[k] += 2.0; }",
    "{ let k = #I; let old = cells[k]; cells[k] = 0; #S cells[k] = old; }",
    "{ let id = $arena.len(); $arena.push(0); #B if id < $arena.len() { $arena[id] = id as u64; } }",
];
