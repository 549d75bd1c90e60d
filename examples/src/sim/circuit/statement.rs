//! The lines of a `.bench` netlist.

use crate::text::quoted;

/// The most inputs of a lookup table. ABC writes up to 15.
const LUT_INPUTS: usize = 16;

/// What drives a signal.
#[derive(Clone, Debug, PartialEq)]
pub enum GateKind {
    /// The input in this column of a vector.
    Input(usize),
    Constant(bool),
    FlipFlop,
    And,
    Nand,
    Or,
    Nor,
    Xor,
    Xnor,
    Not,
    Buffer,
    /// The output for each number that the sources spell, the first as its lowest bit. It is 0
    /// for those past the end.
    Table(Box<[bool]>),
}

pub enum Statement<'a> {
    Input(&'a str),
    Output(&'a str),
    Gate(&'a str, GateKind, Vec<&'a str>),
}

/// Each line's number, and its text without comment or outer space.
pub fn numbered(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text
        .lines()
        .map(|line| line.split('#').next().unwrap_or("").trim());
    (1..).zip(lines)
}

/// The value of `vdd` or `gnd`.
pub fn constant(name: &str) -> Option<bool> {
    let place = ["gnd", "vdd"]
        .iter()
        .position(|one| one.eq_ignore_ascii_case(name))?;
    Some(place == 1)
}

fn is_name(name: &str) -> bool {
    !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || "(),=".contains(c))
}

pub fn parse(text: &str) -> Result<Statement<'_>, String> {
    let malformed = || {
        let text = quoted(text);
        format!("expected INPUT(a), OUTPUT(a) or a = GATE(b, c), not {text}")
    };
    let (name, driver) = match text.split_once('=') {
        Some((name, driver)) if is_name(name.trim()) => (Some(name.trim()), driver.trim()),
        Some(_) => return Err(malformed()),
        None => (None, text),
    };
    if let (Some(name), Some(value)) = (name, constant(driver)) {
        return Ok(Statement::Gate(name, GateKind::Constant(value), Vec::new()));
    }
    let call = driver
        .strip_suffix(')')
        .and_then(|text| text.split_once('('));
    let (head, list) = call.ok_or_else(malformed)?;
    let mut sources: Vec<&str> = list.split(',').map(str::trim).collect();
    if !sources.iter().all(|name| is_name(name)) {
        return Err(malformed());
    }
    match (
        name,
        head.trim().to_ascii_uppercase().as_str(),
        &sources[..],
    ) {
        (Some(name), ..) => Ok(Statement::Gate(
            name,
            kind(head.trim(), &mut sources)?,
            sources,
        )),
        (None, "INPUT", &[name]) => Ok(Statement::Input(name)),
        (None, "OUTPUT", &[name]) => Ok(Statement::Output(name)),
        _ => Err(malformed()),
    }
}

/// The kind that `gate` names. Drops those `sources` that it does not use.
fn kind(gate: &str, sources: &mut Vec<&str>) -> Result<GateKind, String> {
    let kind = match gate.to_ascii_uppercase().as_str() {
        "AND" => GateKind::And,
        "NAND" => GateKind::Nand,
        "OR" => GateKind::Or,
        "NOR" => GateKind::Nor,
        "XOR" => GateKind::Xor,
        "XNOR" => GateKind::Xnor,
        "NOT" | "INV" => GateKind::Not,
        "BUFF" | "BUF" => GateKind::Buffer,
        "DFF" => GateKind::FlipFlop,
        "DFFRSE" => {
            if sources.len() != 5 || sources.drain(1..).any(|pin| constant(pin) != Some(false)) {
                let form = "DFFRSE(d, gnd, gnd, gnd, gnd)";
                return Err(format!(
                    "a flip-flop's reset, set and enable are not simulated; expected {form}"
                ));
            }
            GateKind::FlipFlop
        }
        upper if upper.starts_with("LUT") => table(gate["LUT".len()..].trim(), sources.len())?,
        _ => {
            let known = "AND, NAND, OR, NOR, XOR, XNOR, NOT, BUFF, DFF, DFFRSE and LUT";
            return Err(format!(
                "unknown gate {}; the gates are {known}",
                quoted(gate)
            ));
        }
    };
    if matches!(kind, GateKind::Not | GateKind::Buffer | GateKind::FlipFlop) && sources.len() != 1 {
        return Err(format!("{gate} takes one input, not {}", sources.len()));
    }
    Ok(kind)
}

/// A lookup table for so many `inputs`, from a number such as `0x8`.
fn table(number: &str, inputs: usize) -> Result<GateKind, String> {
    if inputs > LUT_INPUTS {
        return Err(format!("a LUT may have {LUT_INPUTS} inputs, not {inputs}"));
    }
    let digits = number.strip_prefix("0x").or(number.strip_prefix("0X"));
    let values = |digits: &str| digits.chars().rev().map(|c| c.to_digit(16)).collect();
    let values: Option<Vec<u32>> = digits.filter(|digits| !digits.is_empty()).and_then(values);
    let number = quoted(number);
    let values =
        values.ok_or_else(|| format!("expected a table such as 0x8 after LUT, not {number}"))?;
    let bits = values
        .iter()
        .flat_map(|value| [0, 1, 2, 3].map(|bit| value >> bit & 1 == 1));
    let rows = 1 << inputs;
    if bits.clone().skip(rows).any(|bit| bit) {
        return Err(format!(
            "the table {number} has more than the {rows} bits that its inputs select"
        ));
    }
    Ok(GateKind::Table(bits.take(rows).collect()))
}
