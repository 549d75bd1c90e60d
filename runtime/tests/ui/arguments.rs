use forerun::speculative;

#[speculative(fast)]
pub fn outer() {}

#[speculative]
pub fn inner() {
    #[speculative(helper)]
    for _ in 0..3 {}
}

fn main() {}
