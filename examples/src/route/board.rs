//! A circuit board: a grid of cells, some of them pads, and the wires to lay between pads.

/// Two pads to connect.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wire {
    pub from: usize,
    pub to: usize,
    /// The line of the file that asks for it.
    pub line: usize,
}

/// Cells are numbered row by row.
#[derive(Debug, PartialEq)]
pub struct Board {
    pub width: usize,
    pub height: usize,
    /// Whether each cell is a pad. Wires end at pads and never cross them.
    pub pads: Vec<bool>,
    pub wires: Vec<Wire>,
}

impl Board {
    /// A board with nothing on it.
    pub fn new(width: usize, height: usize) -> Self {
        Self {
            width,
            height,
            pads: vec![false; width * height],
            wires: Vec::new(),
        }
    }

    /// Adds a wire, and makes pads of its ends.
    pub fn join(&mut self, wire: Wire) {
        self.pads[wire.from] = true;
        self.pads[wire.to] = true;
        self.wires.push(wire);
    }

    /// A cell's column and row.
    pub fn position(&self, cell: usize) -> (usize, usize) {
        (cell % self.width, cell / self.width)
    }

    /// The steps between two cells if nothing is in the way.
    pub fn distance(&self, a: usize, b: usize) -> u64 {
        let (a, b) = (self.position(a), self.position(b));
        (a.0.abs_diff(b.0) + a.1.abs_diff(b.1)) as u64
    }

    /// The cells one step from `cell`.
    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> + use<> {
        let (x, y) = self.position(cell);
        let steps = [
            (x > 0).then(|| cell - 1),
            (x + 1 < self.width).then(|| cell + 1),
            (y > 0).then(|| cell - self.width),
            (y + 1 < self.height).then(|| cell + self.width),
        ];
        steps.into_iter().flatten()
    }
}
