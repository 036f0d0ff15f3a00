//! Sets the cfg for this package alone, so that no dependency is built twice.

fn main() {
    println!("cargo::rustc-cfg=cache_api_explored");
    println!("cargo::rerun-if-changed=build.rs");
}
