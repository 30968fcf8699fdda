fn main() {
    // The profiles are built into the binary, and cargo would not notice a new file among them.
    println!("cargo::rerun-if-changed=profiles");
}
