mod error;
mod link;
mod notation;
mod profile;
mod sim;
mod text;

fn main() {}
