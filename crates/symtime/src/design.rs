//! Loading a netlist with its libraries.

use crate::{Error, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use symtime_core::{Circuit, Source};
use symtime_formats::library::Library;
use symtime_formats::netlist::{Linked, Netlist, link};

/// A file, or text that stands in for one.
#[derive(Clone, Debug)]
pub struct Input(Origin);

#[derive(Clone, Debug)]
enum Origin {
    File(PathBuf),
    Text(Source),
}

impl Input {
    /// The file at `path`.
    pub fn file(path: impl AsRef<Path>) -> Input {
        Input(Origin::File(path.as_ref().to_owned()))
    }

    /// `text`, which messages will call `name`.
    pub fn text(name: impl Into<String>, text: impl Into<String>) -> Input {
        Input(Origin::Text(Source::new(name, text)))
    }

    pub(crate) fn read(&self) -> Result<Source> {
        match &self.0 {
            Origin::File(path) => symtime_formats::files::read(path),
            Origin::Text(source) => Ok(source.clone()),
        }
    }
}

/// How to read a design.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Cell libraries. Later entries replace earlier and built-in ones of the same name.
    pub libraries: Vec<Input>,
    /// The top module, where there are several.
    pub top: Option<String>,
}

impl LoadOptions {
    pub(crate) fn library(&self) -> Result<Library> {
        Library::new(&self.libraries.iter().map(Input::read).collect::<Result<Vec<Source>>>()?)
    }
}

/// A circuit whose gates all have parameters. Cloning it is cheap.
#[derive(Clone)]
pub struct Design(pub(crate) Arc<Loaded>);

pub(crate) struct Loaded {
    pub(crate) linked: Linked,
    source: Source,
}

impl Design {
    /// Reads the files of a netlist, and gives each gate its cell.
    pub fn load(netlist: impl IntoIterator<Item = Input>, options: &LoadOptions) -> Result<Design> {
        let inputs: Vec<Input> = netlist.into_iter().collect();
        let [input] = inputs.as_slice() else {
            return Err(Error::new("expected one netlist file").help("join the files into one"));
        };
        let source = input.read()?;
        let linked =
            link(&Netlist::read(&source, options.top.as_deref())?, &source, &options.library()?)?;
        Ok(Design(Arc::new(Loaded { linked, source })))
    }

    /// What a user should know of how the files were read.
    pub fn warnings(&self) -> &[String] {
        &self.0.linked.warnings
    }

    /// The circuit, for this project's own tests and benchmarks.
    #[doc(hidden)]
    pub fn circuit(&self) -> &Circuit {
        &self.0.linked.circuit
    }

    /// Gives an error about a gate that gate's place in the netlist.
    pub(crate) fn locate(&self, error: Error) -> Error {
        match error.gate() {
            Some(gate) => self.0.source.locate(error.at(self.0.linked.gate_spans[gate.index()])),
            None => error,
        }
    }
}
