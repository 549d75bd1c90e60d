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

fn main() {}
