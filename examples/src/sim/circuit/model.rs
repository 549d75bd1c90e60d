//! A circuit as a simulation: one process a gate, and one event a change on a wire.
//!
//! Inputs and flip-flops are on level 0, and a gate is one level above its highest source. A wire
//! takes as long as the levels that it climbs, so all changes of one vector reach a gate at the
//! same time and no glitch is simulated. Each output has a probe, one level above every gate.
//!
//! A change reaches a flip-flop at the start of the next clock period. Without flip-flops, vectors
//! do not depend on each other, and follow one time unit apart like a pipeline.

use forerun::sim::{Context, Model};

use super::netlist::Netlist;
use super::statement::GateKind;
use super::vectors::Vectors;

/// Evaluation waits for all changes that arrive at the same time.
const AFTER_CHANGES: i16 = 1;

pub struct Circuit<'a> {
    netlist: &'a Netlist,
    vectors: &'a Vectors,
    levels: Vec<usize>,
    /// For each gate, the processes that it drives, with the pin and the delay of each.
    wires: Vec<Vec<(u32, u8, f64)>>,
    probe_level: usize,
    /// The time from one vector to the next.
    period: usize,
}

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub enum Event {
    /// The source at this pin has changed to this value. Only a table tells its pins apart.
    Change(u8, bool),
    Evaluate,
}

#[derive(Clone, Copy, Default)]
pub struct Pins {
    /// How many sources are 1, or in a table the number that they spell.
    ones: u32,
    output: bool,
    evaluation_due: bool,
}

/// From this vector on, the output in this column has this value.
pub type Reading = (usize, usize, bool);

impl<'a> Circuit<'a> {
    pub fn new(netlist: &'a Netlist, vectors: &'a Vectors) -> Self {
        let gates = &netlist.gates;
        let mut levels = vec![0; gates.len()];
        for (id, gate) in gates.iter().enumerate() {
            if gate.kind != GateKind::FlipFlop {
                let above = gate.sources.iter().map(|&source| levels[source] + 1);
                levels[id] = above.max().unwrap_or(0);
            }
        }
        let probe_level = levels.iter().max().map_or(1, |top| top + 1);
        let is_clocked = gates.iter().any(|gate| gate.kind == GateKind::FlipFlop);
        let period = if is_clocked { probe_level } else { 1 };

        let mut wires = vec![Vec::new(); gates.len()];
        let mut connect = |source: usize, to: usize, pin: usize, level: usize| {
            wires[source].push((to as u32, pin as u8, (level - levels[source]) as f64));
        };
        for (id, gate) in gates.iter().enumerate() {
            for (pin, &source) in gate.sources.iter().enumerate() {
                match gate.kind {
                    GateKind::FlipFlop => connect(source, id, 0, period),
                    GateKind::Table(_) => connect(source, id, pin, levels[id]),
                    _ => connect(source, id, 0, levels[id]),
                }
            }
        }
        for (column, &source) in netlist.outputs.iter().enumerate() {
            connect(source, gates.len() + column, 0, probe_level);
        }
        Self {
            netlist,
            vectors,
            levels,
            wires,
            probe_level,
            period,
        }
    }

    pub fn processes(&self) -> usize {
        self.netlist.gates.len() + self.netlist.outputs.len()
    }

    /// A time just after the probes have seen the last vector.
    pub fn end(&self) -> f64 {
        ((self.vectors.count - 1) * self.period + self.probe_level) as f64 + 0.5
    }

    /// The vector whose changes reach `level` now.
    fn vector(&self, level: usize, cx: &Context<Self>) -> usize {
        (cx.now() as usize - level) / self.period
    }

    /// Gives an input's value, and wakes the input again for the vector in which it changes.
    fn read_input(&self, column: usize, cx: &mut Context<Self>) -> bool {
        let width = self.netlist.inputs;
        let rest = &self.vectors.bits[self.vector(0, cx) * width + column..];
        if let Some(wait) = rest.iter().step_by(width).position(|&bit| bit != rest[0]) {
            cx.send(cx.id(), (wait * self.period) as f64, Event::Evaluate);
        }
        rest[0]
    }
}

impl Model for Circuit<'_> {
    type State = Pins;
    type Event = Event;
    type Output = Reading;

    /// Every signal starts at 0, and every gate is evaluated for the first vector.
    fn init(&self, cx: &mut Context<Self>) -> Pins {
        if let Some(&level) = self.levels.get(cx.id()) {
            cx.send_with_priority(cx.id(), level as f64, AFTER_CHANGES, Event::Evaluate);
        }
        Pins {
            evaluation_due: true,
            ..Pins::default()
        }
    }

    fn handle(&self, pins: &mut Pins, &event: &Event, cx: &mut Context<Self>) {
        let Some(gate) = self.netlist.gates.get(cx.id()) else {
            let column = cx.id() - self.netlist.gates.len();
            let vector = self.vector(self.probe_level, cx);
            return cx.emit((vector, column, event == Event::Change(0, true)));
        };
        match event {
            Event::Change(pin, true) => pins.ones += 1 << pin,
            Event::Change(pin, false) => pins.ones -= 1 << pin,
            Event::Evaluate => pins.evaluation_due = false,
        }
        let (ones, sources) = (pins.ones as usize, gate.sources.len());
        let value = match gate.kind {
            GateKind::Input(column) => self.read_input(column, cx),
            GateKind::Constant(value) => value,
            GateKind::Table(ref rows) => rows.get(ones) == Some(&true),
            GateKind::And => ones == sources,
            GateKind::Nand => ones != sources,
            GateKind::Or | GateKind::Buffer | GateKind::FlipFlop => ones > 0,
            GateKind::Nor | GateKind::Not => ones == 0,
            GateKind::Xor => ones % 2 == 1,
            GateKind::Xnor => ones % 2 == 0,
        };
        if value == pins.output || pins.evaluation_due {
            return;
        }
        if event == Event::Evaluate || sources == 1 {
            pins.output = value;
            for &(to, pin, delay) in &self.wires[cx.id()] {
                cx.send(to as usize, delay, Event::Change(pin, value));
            }
        } else {
            pins.evaluation_due = true;
            cx.send_with_priority(cx.id(), 0.0, AFTER_CHANGES, Event::Evaluate);
        }
    }
}
