use forerun::speculative;

#[speculative]
pub async fn waits() {}

#[speculative]
pub const fn early() {}

fn main() {}
