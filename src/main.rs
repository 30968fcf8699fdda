mod error;
mod link;
mod notation;
mod sim;

fn main() {}
