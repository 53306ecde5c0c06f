//! Names the shared library for the loader.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").as_deref() == Ok("linux") {
        // Symbols are only ever added, so the number stays. The library holds a function that
        // runs at exit, so it must outlive a `dlclose`.
        println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,libtamsa.so.0,-z,nodelete");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
