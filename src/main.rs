mod error;
mod link;

fn main() {}
