use forerun::speculative;

#[speculative]
pub struct Cells;

#[speculative]
pub fn marks(n: u8) {
    #[speculative]
    let _copy = n;
    #[speculative]
    match n {
        0 => {}
        _ => {}
    }
}

fn main() {}
