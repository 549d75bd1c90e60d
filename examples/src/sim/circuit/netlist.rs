//! Reads ISCAS `.bench` netlists.

use std::collections::HashMap;
use std::path::Path;

use super::statement::{self, GateKind, Statement, constant, numbered};
use crate::text::{FileError, quoted};

#[derive(Debug, PartialEq)]
pub struct Gate {
    pub kind: GateKind,
    /// Places in [`Netlist::gates`].
    pub sources: Vec<usize>,
}

#[derive(Debug)]
pub struct Netlist {
    /// Each gate but a flip-flop comes after its sources, and close to them where it can.
    pub gates: Vec<Gate>,
    pub inputs: usize,
    pub outputs: Vec<usize>,
    /// One for each undefined signal that reaches no output, and is taken for 0.
    pub warnings: Vec<FileError>,
}

/// A line that gives a signal its driver.
struct Definition<'a> {
    line: usize,
    name: &'a str,
    kind: GateKind,
    sources: Vec<&'a str>,
}

/// Reads a netlist. `path` only names the file in errors.
pub fn parse(path: &Path, text: &str) -> Result<Netlist, FileError> {
    let (mut definitions, mut outputs) = (Vec::<Definition>::new(), Vec::new());
    let (mut places, mut inputs) = (HashMap::new(), 0);
    for (line, text) in numbered(text).filter(|(_, text)| !text.is_empty()) {
        let statement = statement::parse(text).map_err(|cause| FileError::at(path, line, cause))?;
        let (name, kind, sources) = match statement {
            Statement::Output(name) => {
                outputs.push((line, name));
                continue;
            }
            Statement::Input(name) => {
                inputs += 1;
                (name, GateKind::Input(inputs - 1), Vec::new())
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

    // Signals that are used and never defined get a definition on the line that first uses them.
    let mut undefined = Vec::new();
    let uses = definitions
        .iter()
        .flat_map(|one| one.sources.iter().map(|&name| (one.line, name)));
    let unknown: Vec<_> = (outputs.iter().copied().chain(uses))
        .filter(|(_, name)| !places.contains_key(name))
        .collect();
    for (line, name) in unknown {
        places.entry(name).or_insert_with(|| {
            undefined.extend(constant(name).is_none().then_some(definitions.len()));
            definitions.push(Definition {
                line,
                name,
                kind: GateKind::Constant(constant(name).unwrap_or(false)),
                sources: Vec::new(),
            });
            definitions.len() - 1
        });
    }
    let outputs: Vec<usize> = outputs.iter().map(|(_, name)| places[name]).collect();
    let gate = |definition: &Definition| Gate {
        kind: definition.kind.clone(),
        sources: definition.sources.iter().map(|name| places[name]).collect(),
    };
    let gates: Vec<Gate> = definitions.iter().map(gate).collect();
    let (is_seen, mut warnings) = (reaching(&gates, &outputs), Vec::new());
    for signal in undefined {
        let Definition { line, name, .. } = definitions[signal];
        let cause = format!("undefined signal {}", quoted(name));
        if is_seen[signal] {
            return Err(FileError::at(path, line, cause));
        }
        warnings.push(FileError::at(
            path,
            line,
            cause + ", which reaches no output",
        ));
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
        kind: gates[old].kind.clone(),
        sources: renumber(&gates[old].sources),
    };
    Ok(Netlist {
        gates: order.iter().map(moved).collect(),
        inputs,
        outputs: renumber(&outputs),
        warnings,
    })
}

/// For each gate, whether it reaches an output, through flip-flops or not.
fn reaching(gates: &[Gate], outputs: &[usize]) -> Vec<bool> {
    let (mut reaches, mut open) = (vec![false; gates.len()], outputs.to_vec());
    while let Some(gate) = open.pop() {
        if !std::mem::replace(&mut reaches[gate], true) {
            open.extend(&gates[gate].sources);
        }
    }
    reaches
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
            if *kind == GateKind::FlipFlop {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::circuit::vectors;
    use crate::splitmix::Rng;
    use crate::text::decode;

    const SAMPLE: &str = include_str!("../../../samples/counter.bench");

    #[test]
    fn any_bytes_give_a_netlist_or_an_error() {
        let path = Path::new("any");
        let pieces = [
            "(", ")", ",", "=", "#", "\n", "\r", "q0", "DFF", "NOT", "LUT 0x", "gnd", "\u{e9}", "1",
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
                if let Ok(vectors) = vectors::parse(path, &text, width) {
                    assert_eq!(vectors.bits.len(), vectors.count * width);
                }
                parse(path, &text)
            });
            match parsed {
                Ok(netlist) => {
                    accepted += 1;
                    for (place, gate) in netlist.gates.iter().enumerate() {
                        let in_order = gate.sources.iter().all(|&source| source < place);
                        assert!(in_order || gate.kind == GateKind::FlipFlop, "seed {seed}");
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
