//! What generated functions are made of.
//!
//! In a template, `$name` is a field of the state as the function reaches it, and `$*name` is that
//! as a place. `#E` is an expression, `#I` an index into `cells`, `#C` a condition that often
//! holds and `#R` one that seldom does. `#B` is some statements, `#L` the body of a loop, and `#V`
//! a new variable, which `#v` mentions again. Every expression is a `u64`.

/// The fields that a function may use. It picks a few, so that they meet often.
pub const FIELDS: &[&str] = &[
    "word", "other", "small", "real", "rng", "list", "array", "rows", "nodes", "tokens", "text",
    "page", "map", "tree", "set", "deque", "heap", "lock", "atomic", "cell",
];

/// Expressions that write nothing, and so can stand anywhere.
pub const EXPRESSIONS: &[&str] = &[
    "mix(#E)",
    "mix(#E ^ #E)",
    "(#E / 3)",
    "mix(#E + 1)",
    "cells[#I]",
    "cells[#I]",
    "u64::max(#E, #E)",
    "larger!(#E, #E)",
    "u64::from(#C)",
    "cells[at(#E, 60)..][..4].iter().sum::<u64>()",
    "cells.get(at(#E, 80)).map_or(7, |x| *x)",
    "peek(cells, #E)",
    "$*word",
    "$*other",
    "u64::from($*small)",
    "($*real as u64 % 999)",
    "$list.get(at(#E, 30)).copied().unwrap_or(1)",
    "($list.len() as u64)",
    "$list.iter().fold(0, |a, b| a ^ b)",
    "$array[at(#E, 3)]",
    "$rows[at(#E, 7)][at(#E, 3)]",
    "$nodes[at(#E, 9)].weight()",
    "$nodes[at(#E, 9)].value",
    "$tokens.last().map_or(0, |token| token.0)",
    "($text.len() as u64)",
    "$map.get(&(#E % 40)).map_or(2, |x| *x)",
    "($map.len() as u64)",
    "$map.keys().next().map_or(2, |x| *x)",
    "$tree.range(#E % 40..).next().map_or(3, |pair| *pair.1)",
    "u64::from($tree.contains_key(&(#E % 40)))",
    "u64::from($set.contains(&(#E % 40)))",
    "($deque.len() as u64)",
    "$atomic.load(Relaxed)",
    "$cell.get()",
];

/// Statements without others inside.
pub const SIMPLE: &[&str] = &[
    "let #V = #E;",
    "let #V = #E;",
    "let #V: u64 = mix(#E);",
    "let (#V, _) = (#E, #E);",
    "let #V = { let mut x = #E; while x > 999 { x /= 7; } x };",
    "let #V = check(#E)?;",
    "let #V = { let near = |k: usize| cells[k] ^ #E; near(1) ^ near(2) };",
    "let #V = stir(cells, #E % 999 + 1);",
    "cells[#I] = #E;",
    "cells[#I] = #E;",
    "cells[#I] ^= #E;",
    "cells.swap(#I, #I);",
    "(cells[#I], cells[#I]) = (#E, #E);",
    "{ let (k, x) = (at(#E, 60), #E); cells[k..k + 3].rotate_left(1); cells[k + 1] = x; }",
    "{ let k = #I; let cell = &mut cells[k]; *cell /= 2; }",
    "if #R { rotate(cells); }",
    "println!(\"{} {:?}\", #E, #C);",
    "{ let x = #E; print!(\"{x:>12}\"); println!(); }",
    "assert!(mix(#E) % 199 != 0, \"at {}\", #E);",
    "if #R { return Ok(#E); }",
    "if #R { forerun::in_order(|| println!(\"in order\")); }",
    "$*word += #E % 1000;",
    "$*word = mix($*word ^ #E);",
    "$*word = #E;",
    "$*other = u64::max($*other, #E);",
    "$*other += 1;",
    "{ let x = #E; if x > $*other { $*other = x; } }",
    "$*small += (#E % 8) as u8;",
    "$*real += #E as f64 / 7.0;",
    "$*real = $*real * 0.75 + #E as f64;",
    "let #V = $rng.word();",
    "let #V = $rng.word() ^ $rng.word();",
    "if #C { $rng.word(); }",
    "{ let x = #E; $list.push(x); }",
    "{ let x = #E; $list.extend([x, 1]); }",
    "{ let mut part = vec![#E; 2]; $list.append(&mut part); }",
    "let #V = $list.pop().unwrap_or(5);",
    "{ let x = #E; $list.clear(); $list.push(x); }",
    "{ let k = at(#E, 30); $list.truncate(k); }",
    "{ let (k, x) = (at(#E, 20), #E); if k < $list.len() { $list[k] = x; } }",
    "{ let (k, x) = (at(#E, 3), #E); $list[k] = x; }",
    "if #R { $list.sort_unstable(); $list.dedup(); }",
    "$array[at(#E, 3)] += 1;",
    "{ let x = #E; $array[0] = x; $array[1] = 1; $array[2] = 2; cells[3] ^= $array.iter().sum::<u64>(); }",
    "{ let x = #E; $array.fill(x); }",
    "{ let k = at(#E, 3); $array[k] = $array[k].max(7); }",
    "{ let k = at(#E, 60); $array.copy_from_slice(&cells[k..k + 3]); }",
    "{ let (k, x) = (at(#E, 7), #E); $rows[k][1] = x; }",
    "{ let (k, x) = (at(#E, 7), #E); $rows[k].push(x); }",
    "let #V = { let (k, x) = (at(#E, 9), #E); $nodes[k].absorb(x) };",
    "$nodes[at(#E, 9)].token = Some(Token::new(#E));",
    "{ let k = at(#E, 9); for &to in &$nodes[k].edges { $nodes[to].value += 1; } }",
    "{ let k = at(#E, 9); if let Some(token) = &mut $nodes[k].token { token.0 += 1; $nodes[2].value += 1; } }",
    "{ let token = Token::new(#E); if #C { $tokens.push(token); } }",
    "if #C { $tokens.pop(); }",
    "{ let x = #E; $text.push_str(&format!(\"{x},\")); }",
    "{ let x = #E % 10; write!($text, \"{x}\").unwrap(); }",
    "$text.clear();",
    "{ let x = #E; writeln!($page, \"{x} {}\", x % 3)?; }",
    "{ let x = #E; let _ = write!($page, \"{x}\"); }",
    "{ let (k, x) = (#E % 40, #E); $map.insert(k, x); }",
    "{ let k = #E % 40; *$map.entry(k).or_insert(0) += 1; }",
    "let #V = { let k = #E % 40; $map.remove(&k).unwrap_or(0) };",
    "{ let k = #E % 40; if let Some(x) = $map.get_mut(&k) { *x /= 2; } }",
    "let #V = { let k = #E % 40; *$tree.entry(k).or_insert_with(|| mix(k)) };",
    "{ let k = #E % 40; $tree.entry(k).and_modify(|x| *x += 1).or_default(); }",
    "if #R { $tree.retain(|key, _| key % 3 > 0); }",
    "let #V = { let k = #E % 40; u64::from($set.insert(k)) };",
    "{ let k = #E % 40; $set.remove(&k); }",
    "if #R { let x = #E; $deque.push_back(x); }",
    "if #R { let x = #E; $deque.extend([x, x / 2]); }",
    "if #R { let x = #E; $heap.push(x); }",
    "if #R { let x = #E % 20; $heap.extend([x, 3]); }",
    "{ let x = #E; $lock.lock().unwrap().push(x); }",
    "{ let x = #E; $atomic.fetch_xor(x, Relaxed); }",
    "if #R { let x = #E; $cell.set(x); }",
];

/// Statements that only a loop can hold.
pub const JUMPS: &[&str] = &[
    "if #C { continue; }",
    "if #R { break; }",
    "if #R { cells[#I] = 1; break; }",
    "let Some(#V) = Some(#E).filter(|x| x % 5 > 0) else { continue };",
    "skip_if!(#R);",
];

/// Statements with others inside. `#M` is where an inner mark may go.
pub const COMPOUND: &[&str] = &[
    "#M if #C { #B }",
    "#M if #C { #B } else { #B }",
    "#M { #B }",
    "match #E % 4 { 0 => { #B } 1 | 2 if #C => { #B } _ => {} }",
    "if let Ok(#V) = check(#E) { #B }",
    "'block: { if #R { break 'block; } #B }",
];

/// Loops. `#N` is a count, which is small inside another loop.
pub const LOOPS: &[&str] = &[
    "#M for #V in 0..#Nu64 { #L }",
    "#M for #V in (0..#Nu64).rev().step_by(2).map(mix) { #L }",
    "let items: Vec<u64> = cells[..#N].to_vec(); #M for (_, &#V) in items.iter().enumerate() { #L }",
    "let items: Vec<Token> = (0..#N).map(Token::new).collect(); #M for token in items { let #V = token.0; #L }",
    "let mut items = [3u64; #N]; #M for item in &mut items { *item = #E; let #V = *item; #L } cells[0] ^= items[1];",
    "let mut #V = 0u64; #M while #v < #N { #v += 1; #L }",
    "let mut #V = 0u64; #M while #v < #N { if #C { #v += 1; continue; } #B #v += 1; }",
    "let mut #V = #Nu64; #M loop { if #v == 0 { break; } #v -= 1; #L }",
    "#M 'outer: for #V in 0..#Nu64 { for k in 0..3 { if mix(#v + k) % 97 == 0 { break 'outer; } if #R { continue 'outer; } } #B }",
    "let mut queue: VecDeque<u64> = (0..#N).collect(); #M while let Some(#V) = queue.pop_front() { if #v < 30 && #C { queue.push_back(#v * 2 + 9); } #L } cells[1] ^= queue.len() as u64;",
    "let mut heap: BinaryHeap<u64> = (0..#N).collect(); #M while !heap.is_empty() { let #V = heap.pop().unwrap(); if #v > 9 && #C { heap.extend([#v / 2, #v / 9]); } #L } cells[1] ^= heap.pop().unwrap_or(0);",
    "let mut stack: Vec<u64> = (0..#N).collect(); #M loop { let Some(#V) = stack.pop() else { break }; if #v > 5 && #C { stack.push(#v / 3); } #L } cells[1] ^= stack.len() as u64;",
];

/// What the functions of a file share.
pub const HEADER: &str = "#![allow(unused_imports, unused_macros, dead_code)]
use crate::*;
use std::fmt::Write;
use std::sync::atomic::Ordering::Relaxed;
use forerun::speculative;
macro_rules! larger { ($a:expr, $b:expr) => {{ let (x, y) = ($a, $b); if x > y { x } else { y } }}; }
macro_rules! skip_if { ($test:expr) => { if $test { continue; } }; }
fn rotate(cells: &mut [u64]) { cells.rotate_left(1); }
#[speculative(helper)] fn peek(cells: &[u64], x: u64) -> u64 { cells[at(x, cells.len())] }
#[speculative(helper)] fn stir(cells: &mut [u64], x: u64) -> u64 { let k = at(x, 64); cells[k] = mix(cells[k]); if x > 9 { stir(cells, x / 16) } else { cells[k] } }
";
