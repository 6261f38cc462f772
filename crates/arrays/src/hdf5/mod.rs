//! Reads HDF5 files, with the conventions of h5py, MATLAB v7.3 and Octave.
//!
//! `hdf5-reader` parses the structures and undoes the filters. The walk over groups and chunks is done
//! here, so that it is bounded, takes any indices, and goes on past an object of an unknown kind.

mod chunks;
mod dataset;
mod datatype;
mod filters;
mod index;
mod links;
mod source;
mod tree;
mod values;

pub(crate) use tree::list;
pub(crate) use values::{Place, read};
