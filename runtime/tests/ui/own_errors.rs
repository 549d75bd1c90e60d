use forerun::speculative;

#[speculative]
pub fn mismatched(cells: &mut [u64]) {
    for i in 0..cells.len() {
        cells[i] = cells[i / 2];
        let _flag: bool = cells[i];
        cells[i] = "text";
    }
}

#[speculative]
pub fn unknown(cells: &mut [u64]) -> u64 {
    let mut sum = 0;
    for i in 0..cells.len() {
        sum += missing(cells[i]);
        cells[i].no_such_method();
    }
    sum
}

#[speculative]
pub fn scalars(cells: &mut [u64], limit: u64) -> u64 {
    let (mut sum, mut last) = (0u64, 0u64);
    for i in 0..cells.len() {
        let _flag: bool = limit;
        let _text: &str = last;
        sum += 0.5;
        last = cells[i];
    }
    sum
}

fn main() {}
