//! The generators and collections of other crates, which Cargo features track. Their callees are
//! in `outside.rs`.

use crate::topic::{Topic, Variable};

pub const TOPIC: Topic = Topic {
    variables: VARIABLES,
    expressions: EXPRESSIONS,
    simple: SIMPLE,
    compound: COMPOUND,
};

const fn generator(ty: &'static str, value: &'static str) -> Variable {
    Variable::new("draws", ty, value).shown("(@.next_u32(), @.next_u64())")
}

const VARIABLES: &[Variable] = &[
    generator("StdRng", "StdRng::seed_from_u64(SEED)"),
    generator("StdRng", "StdRng::seed_from_u64(SEED)").lent("impl Rng"),
    generator("SmallRng", "SmallRng::seed_from_u64(SEED)"),
    generator("SmallRng", "SmallRng::seed_from_u64(SEED)").lent("impl Rng"),
    generator("ChaCha8Rng", "ChaCha8Rng::seed_from_u64(SEED)"),
    generator("ChaCha12Rng", "ChaCha12Rng::seed_from_u64(SEED)").lent("impl Rng"),
    generator("ChaCha20Rng", "ChaCha20Rng::seed_from_u64(SEED)"),
    Variable::new("plane", "Array2<u64>", "plane(false)").shown("listed(@.iter())"),
    Variable::new("plane", "Array2<u64>", "plane(true)").shown("listed(@.iter())"),
    Variable::new("vector", "Array1<u64>", "Array1::from_vec(row(4))").shown("listed(@.iter())"),
    Variable::new("vector", "DVector<u64>", "DVector::from_vec(row(4))").shown("@.as_slice()"),
    Variable::new("matrix", "DMatrix<u64>", "matrix()").shown("@.as_slice()"),
    Variable::new("graph", "DiGraph<u64, u64>", "network()"),
    Variable::new("graph", "UnGraph<u64, u64>", "network()"),
    Variable::new(
        "ordered",
        "IndexMap<u64, u64, Fixed>",
        "(0..9).map(|x| (x, x)).collect()",
    ),
    Variable::new("members", "IndexSet<u64, Fixed>", "(0..9).collect()"),
];

const EXPRESSIONS: &[&str] = &[
    "$plane[[at(#E, 5), at(#E, 4)]]",
    "$plane[(at(#E, $plane.nrows()), at(#E, $plane.dim().1))]",
    "$plane.get((at(#E, 7), 1)).map_or(1, |x| *x)",
    "mix($plane.row(at(#E, 5)).sum())",
    "$plane.column(at(#E, 4))[2]",
    "$vector[at(#E, $vector.len())]",
    "mix($vector.sum())",
    "$matrix[(at(#E, 5), at(#E, $matrix.ncols()))]",
    "$matrix[at(#E, 20)]",
    "mix($matrix.row(at(#E, 5)).sum())",
    "$matrix.column(at(#E, 4))[2]",
    "$graph[node(#E)]",
    "$graph[edge(#E)]",
    "$graph.neighbors(node(#E)).fold(0, |a, to| mix(a ^ $graph[to]))",
    "$graph.edges(node(#E)).fold(0, |a, link| mix(a ^ *link.weight()))",
    "$graph.find_edge(node(#E), node(#E)).map_or(1, |link| $graph[link])",
    "($graph.edge_count() as u64)",
    "$ordered.get(&(#E % 20)).map_or(1, |x| *x)",
    "$ordered.get_index(at(#E, 12)).map_or(1, |pair| *pair.1)",
    "($ordered.get_index_of(&(#E % 20)).unwrap_or(99) as u64)",
    "($ordered.len() as u64)",
    "u64::from($members.contains(&(#E % 20)))",
    "$members.last().map_or(1, |x| *x)",
];

const SIMPLE: &[&str] = &[
    // rand.
    "let #V = $draws.random_range(0..1000u64);",
    "let #V = u64::from($draws.random::<u32>());",
    "let #V = $draws.next_u64() >> 32;",
    "let #V = { let x = #E; $draws.random_range(0..=x) ^ u64::from($draws.next_u32()) };",
    "cells[$draws.random_range(0..64)] = #E;",
    "if $draws.random_bool(0.3) { cells[#I] /= 2; }",
    "if #C { cells[#I] = u64::from($draws.next_u32()); }",
    "if #R { $draws.next_u32(); }",
    "for k in 0..3 { cells[k + $draws.random_range(0..60)] ^= 1; }",
    "{ let x = #E; for _ in 0..x % 3 { cells[at(x, 64)] ^= $draws.random_range(0..9u64); } }",
    "let #V = roll(&mut $*draws);",
    "{ let x = #E; scatter(cells, &mut $*draws, x); }",
    "{ let k = at(#E, 60); cells[k..k + 4].shuffle(&mut $*draws); }",
    "let #V = { let mut bytes = [0; 5]; $draws.fill_bytes(&mut bytes); u64::from(bytes[4]) };",
    // In closures.
    "let #V = { let mut draw = |bound: u64| $draws.random_range(0..bound); draw(9) + draw(999) };",
    "let #V = (0..#n).map(|_| $draws.random_range(0..99u64)).sum::<u64>();",
    "let #V = check(#E).unwrap_or_else(|_| $draws.next_u64() >> 40);",
    "let #V = twice(|| u64::from($draws.next_u32()));",
    // Below a length.
    "{ let k = $draws.random_range(0..cells.len()); cells[k] ^= #E; }",
    "let #V = sample(cells, &mut $*draws);",
    "let #V = cells.choose(&mut $*draws).map_or(0, |x| *x);",
    "let #V = $arena[$draws.random_range(0..$arena.len())];",
    "let #V = sample(&$*arena, &mut $*draws);",
    "let #V = { let id = $arena.len(); let x = $arena[$draws.random_range(0..id)]; $arena.push(mix(x)); id as u64 };",
    "{ let k = $draws.random_range(0..$arena.len()); if k > 2 { $arena.swap_remove(k); } else { $arena.push(k as u64); } }",
    "{ let y = $draws.random_range(0..$board.len()); let k = $draws.random_range(0..$board[y].len()); $board[y][k] /= 2; }",
    "{ let n = NodeIndex::new($draws.random_range(0..$graph.node_count())); $graph[n] += 1; }",
    // ndarray and nalgebra.
    "{ let (y, x) = (at(#E, 5), #E); $plane[[y, at(x, 4)]] = x; }",
    "{ let (y, k) = (at(#E, 5), at(#E, 4)); $plane[(y, k)] += 1; }",
    "{ let (y, x) = (at(#E, 5), #E); $plane.row_mut(y).fill(x); }",
    "{ let (k, x) = (at(#E, 4), #E); $plane[[1, k]] = x; let mut part = $plane.column_mut(k); part[0] ^= part[1]; }",
    "{ let (y, k) = (at(#E, 5), at(#E, 4)); $plane.swap([y, k], [k, 0]); }",
    "{ let x = #E; blur(&mut $*plane, x); }",
    "if #R { $plane.mapv_inplace(|x| x / 2); }",
    "{ let (k, x) = (at(#E, 7), #E); $vector[k] = x; }",
    "{ let (k, x) = (at(#E, 7), #E); bump(&mut $vector[k], x); }",
    "if #R { let x = #E; $vector.fill(x); }",
    "{ let (y, x) = (at(#E, 5), #E); $matrix[(y, at(x, 4))] = x; }",
    "{ let k = at(#E, 20); $matrix[k] += 1; }",
    "{ let (y, x) = (at(#E, 5), #E); $matrix.row_mut(y).fill(x); }",
    "{ let (k, x) = (at(#E, 4), #E); $matrix[(1, k)] = x; let mut part = $matrix.column_mut(k); part[0] ^= part[1]; }",
    "if #R { let y = at(#E, 5); $matrix.swap_rows(y, 0); }",
    // petgraph.
    "{ let (n, x) = (node(#E), #E); $graph[n] = x; }",
    "{ let (link, x) = (edge(#E), #E); $graph[link] ^= x; }",
    "{ let (n, x) = (node(#E), #E); if let Some(weight) = $graph.node_weight_mut(n) { *weight ^= x; } }",
    "{ let n = node(#E); let near: Vec<_> = $graph.neighbors(n).collect(); for to in near { $graph[to] += 1; } }",
    "{ let n = node(#E); for link in $graph.edges(n) { cells[link.target().index()] ^= *link.weight(); } }",
    "if #R { let (n, x) = (node(#E), #E); $graph[n] = 1; $graph.add_edge(n, node(x), x); }",
    "if #R { let (n, x) = (node(#E), #E); $graph.update_edge(n, node(x), x); }",
    // indexmap.
    "{ let (k, x) = (#E % 20, #E); $ordered.insert(k, x); }",
    "{ let k = #E % 20; *$ordered.entry(k).or_insert(0) += 1; }",
    "{ let (k, x) = (#E % 20, #E); if let Some(spot) = $ordered.get_mut(&k) { *spot ^= x; } }",
    "{ let (k, x) = (at(#E, 12), #E); if k < $ordered.len() { $ordered[k] = x; } }",
    "if #C { let k = #E % 20; $ordered.swap_remove(&k); }",
    "if #R { let k = #E % 20; $ordered.shift_remove(&k); }",
    "let #V = { let k = #E % 20; u64::from($members.insert(k)) };",
    "let #V = { let k = #E % 20; $members.insert_full(k).0 as u64 };",
    "if #C { let k = #E % 20; $members.swap_remove(&k); }",
];

const COMPOUND: &[&str] = &[
    "if $draws.random::<f64>() < 0.8 { #B }",
    "for _ in 0..$draws.random_range(1..3) { #S }",
    "match $draws.random_range(0..3u8) { 0 => { #S } 1 => { $draws.next_u64(); } _ => {} }",
];
