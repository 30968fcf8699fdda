mod bus;
mod error;
mod link;
mod notation;
mod profile;
mod sim;
mod steps;
mod text;

fn main() {}
