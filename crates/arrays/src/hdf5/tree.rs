//! Walks the groups of a file, and names its arrays as the program that wrote them does.

use std::collections::HashSet;
use std::fs::File;

use hdf5_reader::error::Error;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::DataLayout;

use super::dataset::{Dataset, attribute};
use super::datatype;
use super::links::{Members, members};
use super::source::Source;
use super::values::Place;
use crate::error::Result;
use crate::format::Format;
use crate::info::{ArrayInfo, Element, Listing};
use crate::selection::Order;

const NATIVE_COMPLEX_CLASS: u8 = 11;
const VIRTUAL_LAYOUT_CLASS: u8 = 3;
const NATIVE_COMPLEX: &str = "HDF5 2.0's native complex type, not a compound of r and i";
const VIRTUAL: &str = "links to other datasets (it is virtual)";

/// Whose conventions an object follows.
#[derive(Clone, Copy, PartialEq)]
enum Writer {
    Plain,
    Matlab,
    Octave,
}

pub(crate) fn list(file: &File, format: Format) -> Result<Listing<Place>> {
    let source = Source::open(file)?;
    let root = source.root()?;
    let writer = match format {
        Format::Mat73 => Writer::Matlab,
        _ => Writer::Plain,
    };
    let mut walk = Walk {
        source: &source,
        listing: Listing::new(),
        groups: HashSet::from([root]),
    };
    walk.group(members(&source, &source.messages(root)?)?, "", writer, 0)?;
    Ok(walk.listing)
}

struct Walk<'a> {
    source: &'a Source,
    listing: Listing<Place>,
    /// The groups that were entered, since hard links can form a cycle.
    groups: HashSet<u64>,
}

impl Walk<'_> {
    fn group(
        &mut self,
        members: Members,
        prefix: &str,
        writer: Writer,
        depth: usize,
    ) -> Result<()> {
        for name in members.keys() {
            self.listing.visit(&format!("{prefix}{name}"), depth)?;
        }
        for (name, address) in members {
            // MATLAB keeps the contents of cells in `#refs#`, and its objects in `#subsystem#`.
            if writer != Writer::Matlab || !name.starts_with('#') {
                self.object(address, format!("{prefix}{name}"), writer, depth)?;
            }
        }
        Ok(())
    }

    fn object(&mut self, address: u64, name: String, writer: Writer, depth: usize) -> Result<()> {
        let messages = match self.source.messages(address) {
            Ok(messages) => messages,
            Err(error) => {
                let what = match error {
                    Error::UnsupportedDatatypeClass(NATIVE_COMPLEX_CLASS) => NATIVE_COMPLEX,
                    Error::UnsupportedLayoutClass(VIRTUAL_LAYOUT_CLASS) => VIRTUAL,
                    _ => return Err(error.into()),
                };
                self.listing.push_opaque(name, what);
                return Ok(());
            }
        };
        if writer == Writer::Matlab && !is_matlab_numeric_or_struct(&messages) {
            return Ok(());
        }
        if let Some(dataset) = Dataset::new(&messages) {
            let is_empty = ["MATLAB_empty", "OCTAVE_EMPTY_MATRIX"]
                .iter()
                .any(|mark| attribute(&messages, mark).is_some());
            // An empty array is stored as the lengths of its axes.
            if is_empty {
                self.listing.push_opaque(name, "no values");
                return Ok(());
            }
            return self.dataset(&dataset, address, name, writer);
        }
        if !self.groups.insert(address) {
            return Ok(());
        }
        let members = members(self.source, &messages)?;
        let is_octave = attribute(&messages, "OCTAVE_NEW_FORMAT").is_some();
        drop(messages);
        match (members.get("type"), members.get("value")) {
            (Some(&kind), Some(&value)) if is_octave => {
                self.listing.visit(&name, depth)?;
                if is_octave_numeric_or_struct(&self.text(kind)?) {
                    self.object(value, name, Writer::Octave, depth + 1)?;
                }
                Ok(())
            }
            _ => {
                let separator = if writer == Writer::Plain { '/' } else { '.' };
                self.group(members, &format!("{name}{separator}"), writer, depth + 1)
            }
        }
    }

    fn dataset(
        &mut self,
        dataset: &Dataset,
        address: u64,
        name: String,
        writer: Writer,
    ) -> Result<()> {
        let mut shape = dataset.shape()?;
        let mut order = Order::LastFastest;
        if writer != Writer::Plain {
            order = Order::FirstFastest;
            shape.reverse();
            if shape.is_empty() {
                shape = vec![1, 1];
            }
        }
        let encoding = datatype::encoding(dataset.datatype);
        let element = match encoding {
            Some(encoding) => encoding.element(),
            None => Element::Other(datatype::name(dataset.datatype)),
        };
        let place = encoding.map(|encoding| Place {
            address,
            order,
            encoding,
        });
        self.listing.push(
            ArrayInfo {
                name,
                shape,
                element,
            },
            place,
        );
        Ok(())
    }

    /// The start of the string in the dataset at `address`.
    fn text(&self, address: u64) -> Result<String> {
        const MAX_LEN: usize = 64;
        let messages = self.source.messages(address)?;
        let bytes = match Dataset::new(&messages).map(|dataset| dataset.layout) {
            Some(DataLayout::Compact { data }) => data.clone(),
            Some(&DataLayout::Contiguous { address, size }) => {
                let len = MAX_LEN.min(size as usize);
                self.source.storage().read_range(address, len)?.to_vec()
            }
            _ => Vec::new(),
        };
        Ok(String::from_utf8_lossy(&bytes)
            .trim_end_matches('\0')
            .to_owned())
    }
}

fn is_matlab_numeric_or_struct(messages: &[HdfMessage]) -> bool {
    if attribute(messages, "MATLAB_sparse").is_some() {
        return false;
    }
    let Some(class) = attribute(messages, "MATLAB_class") else {
        // The fields of an array of structs have no class, and hold references.
        let dataset = Dataset::new(messages);
        return dataset.is_none_or(|dataset| datatype::encoding(dataset.datatype).is_some());
    };
    let class = class.read_string().unwrap_or_default();
    matches!(&*class, "double" | "single" | "logical" | "struct")
        || class.trim_start_matches('u').starts_with("int")
}

fn is_octave_numeric_or_struct(kind: &str) -> bool {
    let is_numeric = |word: &str| {
        matches!(word, "float" | "complex" | "matrix" | "scalar")
            || word.trim_start_matches('u').starts_with("int")
    };
    kind == "scalar struct" || kind.split(' ').all(is_numeric)
}
