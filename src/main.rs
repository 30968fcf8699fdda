mod bus;
mod error;
mod link;
mod notation;
mod profile;
mod signals;
mod sim;
mod steps;
mod text;
mod video;

fn main() {}
