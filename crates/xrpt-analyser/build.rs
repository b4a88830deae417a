//! Lets the analyser find Z3 with no environment set: beside it in an archive, or where it was linked.

fn main() {
    println!("cargo::rerun-if-env-changed=Z3_LIBRARY_PATH_OVERRIDE");
    if let Ok(folder) = std::env::var("Z3_LIBRARY_PATH_OVERRIDE") {
        println!("cargo::rustc-link-arg=-Wl,-rpath,$ORIGIN/lib");
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    }
}
