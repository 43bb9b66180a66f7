//! Embeds the examples, so that an installed program has them.

use std::path::{Path, PathBuf};

fn main() -> std::io::Result<()> {
    let root = PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    // A package has the link's files. A checkout without symbolic links has only the folder itself.
    let folder = [root.join("bundled"), root.join("../../examples")]
        .into_iter()
        .find(|folder| folder.is_dir())
        .unwrap_or_default();
    println!("cargo::rerun-if-changed={}", folder.display());
    let (mut pending, mut entries) = (vec![String::new()], Vec::new());
    while let Some(prefix) = pending.pop() {
        for entry in std::fs::read_dir(folder.join(&prefix))? {
            let entry = entry?;
            let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
            match entry.path() {
                _ if entry.file_name().to_string_lossy().starts_with('.') => {}
                path if path.is_dir() => pending.push(name + "/"),
                path => entries.push(format!("({name:?}, include_bytes!({path:?})),")),
            }
        }
    }
    entries.sort();
    let target = Path::new(&std::env::var_os("OUT_DIR").unwrap_or_default()).join("examples.rs");
    std::fs::write(target, format!("&[{}]", entries.concat()))
}
