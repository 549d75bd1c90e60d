//! Reads ISCAS `.bench` netlists, and files of input vectors.

use std::collections::HashMap;
use std::path::Path;

use crate::text::{FileError, quoted};

/// What drives a signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// The input in this column of a vector.
    Input(usize),
    FlipFlop,
    And,
    Nand,
    Or,
    Nor,
    Xor,
    Xnor,
    Not,
    Buffer,
}

#[derive(Debug, PartialEq)]
pub struct Gate {
    pub kind: Kind,
    /// Places in [`Netlist::gates`].
    pub sources: Vec<usize>,
}

#[derive(Debug, PartialEq)]
pub struct Netlist {
    /// Each gate but a flip-flop comes after its sources, and close to them where it can.
    pub gates: Vec<Gate>,
    pub inputs: usize,
    pub outputs: Vec<usize>,
}

/// A line that gives a signal its driver.
struct Definition<'a> {
    line: usize,
    name: &'a str,
    kind: Kind,
    sources: Vec<&'a str>,
}

enum Statement<'a> {
    Input(&'a str),
    Output(&'a str),
    Gate(&'a str, Kind, Vec<&'a str>),
}

/// Each line's number, and its text without comment or outer space.
fn numbered(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text
        .lines()
        .map(|line| line.split('#').next().unwrap_or("").trim());
    (1..).zip(lines)
}

/// Reads a netlist. `path` only names the file in errors.
pub fn parse(path: &Path, text: &str) -> Result<Netlist, FileError> {
    let (mut definitions, mut outputs) = (Vec::<Definition>::new(), Vec::new());
    let (mut places, mut inputs) = (HashMap::new(), 0);
    for (line, text) in numbered(text).filter(|(_, text)| !text.is_empty()) {
        let statement = statement(text).map_err(|cause| FileError::at(path, line, cause))?;
        let (name, kind, sources) = match statement {
            Statement::Output(name) => {
                outputs.push((line, name));
                continue;
            }
            Statement::Input(name) => {
                inputs += 1;
                (name, Kind::Input(inputs - 1), Vec::new())
            }
            Statement::Gate(name, kind, sources) => (name, kind, sources),
        };
        if let Some(first) = places.insert(name, definitions.len()) {
            let (name, first) = (quoted(name), definitions[first].line);
            let cause = format!("signal {name} is already defined on line {first}");
            return Err(FileError::at(path, line, cause));
        }
        definitions.push(Definition {
            line,
            name,
            kind,
            sources,
        });
    }

    let find = |line, name: &str| {
        let undefined = || FileError::at(path, line, format!("undefined signal {}", quoted(name)));
        places.get(name).copied().ok_or_else(undefined)
    };
    let outputs = outputs.iter().map(|&(line, name)| find(line, name));
    let outputs = outputs.collect::<Result<Vec<_>, _>>()?;
    let mut gates = Vec::new();
    for definition in &definitions {
        let sources = definition
            .sources
            .iter()
            .map(|name| find(definition.line, name));
        gates.push(Gate {
            kind: definition.kind,
            sources: sources.collect::<Result<_, _>>()?,
        });
    }
    let order = topological_order(&gates, &outputs).map_err(|gate| {
        let Definition { line, name, .. } = definitions[gate];
        let cause = format!("combinational cycle through signal {}", quoted(name));
        FileError::at(path, line, cause)
    })?;
    if outputs.is_empty() {
        return Err(FileError::new(path, "the netlist has no OUTPUT line"));
    }

    let mut moved_to = vec![0; gates.len()];
    for (new, &old) in order.iter().enumerate() {
        moved_to[old] = new;
    }
    let renumber = |signals: &[usize]| signals.iter().map(|&old| moved_to[old]).collect();
    let moved = |&old: &usize| Gate {
        kind: gates[old].kind,
        sources: renumber(&gates[old].sources),
    };
    Ok(Netlist {
        gates: order.iter().map(moved).collect(),
        inputs,
        outputs: renumber(&outputs),
    })
}

fn statement(text: &str) -> Result<Statement<'_>, String> {
    let malformed = || {
        let text = quoted(text);
        format!("expected INPUT(a), OUTPUT(a) or a = GATE(b, c), not {text}")
    };
    let call = text.strip_suffix(')').and_then(|text| text.split_once('('));
    let (head, list) = call.ok_or_else(malformed)?;
    let sources: Vec<&str> = list.split(',').map(str::trim).collect();
    let is_name = |name: &str| {
        !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || "(),=".contains(c))
    };
    if !sources.iter().all(|name| is_name(name)) {
        return Err(malformed());
    }
    let Some((name, gate)) = head.split_once('=') else {
        return match (head.trim().to_ascii_uppercase().as_str(), &sources[..]) {
            ("INPUT", &[name]) => Ok(Statement::Input(name)),
            ("OUTPUT", &[name]) => Ok(Statement::Output(name)),
            _ => Err(malformed()),
        };
    };
    let (name, gate) = (name.trim(), gate.trim());
    if !is_name(name) {
        return Err(malformed());
    }
    let kind = match gate.to_ascii_uppercase().as_str() {
        "AND" => Kind::And,
        "NAND" => Kind::Nand,
        "OR" => Kind::Or,
        "NOR" => Kind::Nor,
        "XOR" => Kind::Xor,
        "XNOR" => Kind::Xnor,
        "NOT" | "INV" => Kind::Not,
        "BUFF" | "BUF" => Kind::Buffer,
        "DFF" => Kind::FlipFlop,
        _ => {
            let known = "AND, NAND, OR, NOR, XOR, XNOR, NOT, BUFF and DFF";
            return Err(format!(
                "unknown gate {}; the gates are {known}",
                quoted(gate)
            ));
        }
    };
    if matches!(kind, Kind::Not | Kind::Buffer | Kind::FlipFlop) && sources.len() != 1 {
        return Err(format!("{gate} takes one input, not {}", sources.len()));
    }
    Ok(Statement::Gate(name, kind, sources))
}

/// The gates, depth first from the outputs and then from the flip-flops, or else one on a cycle.
fn topological_order(gates: &[Gate], outputs: &[usize]) -> Result<Vec<usize>, usize> {
    #[derive(Clone, Copy)]
    enum Visit {
        New,
        Open,
        Done,
    }
    let mut visits = vec![Visit::New; gates.len()];
    let mut order = Vec::with_capacity(gates.len());
    let mut roots: Vec<usize> = outputs
        .iter()
        .copied()
        .chain(0..gates.len())
        .rev()
        .collect();
    while let Some(root) = roots.pop() {
        // Each entry is a gate and how many of its sources have been looked at.
        let mut stack = vec![(root, 0)];
        while let Some((gate, seen)) = stack.pop() {
            match (visits[gate], seen) {
                (Visit::Done, _) => continue,
                (Visit::Open, 0) => return Err(gate),
                _ => visits[gate] = Visit::Open,
            }
            let Gate { kind, sources } = &gates[gate];
            if *kind == Kind::FlipFlop {
                roots.extend(sources);
            } else if let Some(&source) = sources.get(seen) {
                stack.extend([(gate, seen + 1), (source, 0)]);
                continue;
            }
            visits[gate] = Visit::Done;
            order.push(gate);
        }
    }
    Ok(order)
}

/// Input vectors, one after another.
#[derive(Debug, Default, PartialEq)]
pub struct Vectors {
    pub count: usize,
    pub bits: Vec<bool>,
}

/// Reads one vector of `width` bits from each line. Spaces, comments and blank lines are skipped,
/// except that a circuit without inputs takes one clock for every line.
pub fn parse_vectors(path: &Path, text: &str, width: usize) -> Result<Vectors, FileError> {
    let mut vectors = Vectors::default();
    for (line, text) in numbered(text).filter(|(_, text)| width == 0 || !text.is_empty()) {
        for character in text.chars().filter(|character| !character.is_whitespace()) {
            if !matches!(character, '0' | '1') {
                let cause = format!("a vector is made of 0s and 1s, not {character:?}");
                return Err(FileError::at(path, line, cause));
            }
            vectors.bits.push(character == '1');
        }
        let length = vectors.bits.len() - vectors.count * width;
        if length != width {
            let cause = format!("the vector has {length} bits, but the circuit has {width} inputs");
            return Err(FileError::at(path, line, cause));
        }
        vectors.count += 1;
    }
    Ok(vectors)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::splitmix::Rng;
    use crate::text::decode;

    const SAMPLE: &str = include_str!("../../../samples/counter.bench");

    #[test]
    fn any_bytes_give_a_netlist_or_an_error() {
        let path = Path::new("any");
        let pieces = [
            "(", ")", ",", "=", "#", "\n", "\r", "q0", "DFF", "NOT", "\u{e9}", "1",
        ];
        let (mut accepted, mut refused) = (0, 0);
        for seed in 0..5000 {
            let mut rng = Rng(seed);
            let mut bytes = SAMPLE.as_bytes().to_vec();
            if seed % 10 == 0 {
                bytes.fill_with(|| [b'0', b'1', b'\n', rng.word() as u8][rng.below(4)]);
            }
            for _ in 0..=rng.below(3) {
                let start = rng.below(bytes.len());
                let end = (start + rng.below(4)).min(bytes.len());
                match rng.below(3) {
                    0 => bytes[start] = rng.word() as u8,
                    _ => drop(bytes.splice(start..end, pieces[rng.below(pieces.len())].bytes())),
                }
            }
            let parsed = decode(path, &bytes).and_then(|text| {
                let width = rng.below(3);
                if let Ok(vectors) = parse_vectors(path, &text, width) {
                    assert_eq!(vectors.bits.len(), vectors.count * width);
                }
                parse(path, &text)
            });
            match parsed {
                Ok(netlist) => {
                    accepted += 1;
                    for (place, gate) in netlist.gates.iter().enumerate() {
                        let in_order = gate.sources.iter().all(|&source| source < place);
                        assert!(in_order || gate.kind == Kind::FlipFlop, "seed {seed}");
                    }
                }
                Err(error) => {
                    refused += 1;
                    assert!(error.to_string().starts_with("any:"), "seed {seed}");
                }
            }
        }
        assert!(accepted > 100 && refused > 100, "{accepted}, {refused}");
    }

    #[test]
    fn a_long_chain_needs_no_deep_stack() {
        let chain = (0..100_000).map(|i| format!("s{i} = NOT(s{})\n", i + 1));
        let text = format!("OUTPUT(s0)\nINPUT(s100000)\n{}", chain.collect::<String>());
        assert_eq!(parse(Path::new(""), &text).unwrap().outputs, [100_000]);
    }
}
