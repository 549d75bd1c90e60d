//! Structs of structs, and matrices with an `Index` of their own. Their types are in `parts.rs`.

use crate::topic::{Topic, Variable};

pub const TOPIC: Topic = Topic {
    variables: VARIABLES,
    expressions: EXPRESSIONS,
    simple: SIMPLE,
    compound: COMPOUND,
};

const VARIABLES: &[Variable] = &[
    Variable::new("world", "World", "world()"),
    Variable::new("world", "Box<World>", "Box::new(world())").lent("World"),
    Variable::new("table", "Sheet<u64>", "sheet()"),
    Variable::new("table", "Ragged", "Ragged((0..5).map(row).collect())"),
];

const EXPRESSIONS: &[&str] = &[
    "$world.turns",
    "$world.home.hub.tag.marks[at(#E, 3)]",
    "$world.home.hub.total()",
    "$world.home.towns[at(#E, 4)].links[at(#E, 3)]",
    "$world.home.sheet[at(#E, 5)][at(#E, 3)]",
    "$world.lands[at(#E, 3)].towns[at(#E, 4)].load",
    "digest(&$world.lands[at(#E, 3)].hub.links[..2])",
    "$table[at(#E, 5)][at(#E, 3)]",
    "digest(&$table[at(#E, 5)])",
    "($table[at(#E, 5)].len() as u64)",
];

const SIMPLE: &[&str] = &[
    // Fields of fields.
    "$world.turns += 1;",
    "{ let x = #E; $world.home.hub.tag.marks[at(x, 3)] = x; }",
    "{ let x = #E; $world.home.towns[at(x, 4)].links.push(x); }",
    "{ let x = #E; $world.home.sheet[at(x, 5)][1] ^= $world.home.hub.load; }",
    "{ let x = #E; let hub = &mut $world.home.hub; hub.load = x; hub.links[1] /= 2; }",
    "{ let x = #E; $world.home.town(x).tag.marks[0] = x; }",
    "{ let x = #E; $world.home.trade(x); }",
    "{ let (n, x) = (at(#E, 3), #E); $world.lands[n].trade(x); }",
    "{ let (n, x) = (at(#E, 3), #E); $world.lands[n].towns[at(x, 4)].load = x; }",
    "{ let (n, x) = (at(#E, 3), #E); $world.lands[n].sheet[at(x, 5)][2] = x; }",
    "{ let (n, x) = (at(#E, 3), #E); grow(&mut $world.lands[n].towns[at(x, 4)].links, x); }",
    "if #R { let n = at(#E, 3); std::mem::swap(&mut $world.home, &mut $world.lands[n]); }",
    "let #V = { let x = #E; std::mem::replace(&mut $world.home.hub, Hub::new(x)).total() };",
    "let #V = { let n = at(#E, 3); std::mem::take(&mut $world.lands[n].hub.tag).marks[1] };",
    // Matrices.
    "{ let (y, x) = (at(#E, 5), #E); $table[y][at(x, 3)] = x; }",
    "{ let (y, z) = (at(#E, 5), at(#E, 5)); $table[y][0] ^= $table[z][2]; }",
    "{ let y = at(#E, 5); $table[y].swap(0, 2); }",
    "{ let (y, x) = (at(#E, 5), #E); let line = &mut $table[y]; line[1] = line[0] ^ x; }",
    "{ let (y, x) = (at(#E, 5), #E); bump(&mut $table[y][at(x, 3)], x); }",
    "let #V = { let y = at(#E, 5); std::mem::take(&mut $table[y][1]) };",
];

const COMPOUND: &[&str] = &[
    "{ let n = at(#E, 3); $world.lands[n].hub.load += 2; #S $world.lands[n].hub.load ^= 1; }",
    "{ let y = at(#E, 5); let old = std::mem::replace(&mut $table[y][0], 0); #S $table[y][0] = old; }",
];
