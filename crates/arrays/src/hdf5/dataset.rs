//! Collects what an object's messages say about a dataset.

use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::dataspace::{DataspaceMessage, DataspaceType};
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::{Attribute, Datatype};

use crate::error::{Result, damaged};
use crate::info::check_axes;

pub(super) struct Dataset<'a> {
    pub space: &'a DataspaceMessage,
    pub datatype: &'a Datatype,
    pub layout: &'a DataLayout,
    pub filters: &'a [FilterDescription],
    pub is_external: bool,
}

impl<'a> Dataset<'a> {
    /// The dataset that `messages` describe, if they describe one.
    pub(super) fn new(messages: &'a [HdfMessage]) -> Option<Self> {
        let mut space = None;
        let mut datatype = None;
        let mut layout = None;
        let mut filters = &[][..];
        let mut is_external = false;
        for message in messages {
            match message {
                HdfMessage::Dataspace(message) => space = Some(message),
                HdfMessage::Datatype(message) => datatype = Some(&message.datatype),
                HdfMessage::DataLayout(message) => layout = Some(&message.layout),
                HdfMessage::FilterPipeline(message) => filters = &message.filters,
                HdfMessage::ExternalFiles(_) => is_external = true,
                _ => {}
            }
        }
        Some(Self {
            space: space?,
            datatype: datatype?,
            layout: layout?,
            filters,
            is_external,
        })
    }

    /// The lengths of the axes as they are stored, slowest first.
    pub(super) fn shape(&self) -> Result<Vec<usize>> {
        if matches!(self.space.dataspace_type, DataspaceType::Null) {
            return Ok(vec![0]);
        }
        let lens = &self.space.dims;
        check_axes(lens.len())?;
        let limits = self.space.max_dims.iter().flatten();
        if lens.iter().zip(limits).any(|(len, limit)| len > limit) {
            return Err(damaged("an axis is longer than its own maximum"));
        }
        lens.iter()
            .map(|len| usize::try_from(*len).map_err(damaged))
            .collect()
    }
}

pub(super) fn attribute(messages: &[HdfMessage], name: &str) -> Option<Attribute> {
    messages.iter().find_map(|message| match message {
        HdfMessage::Attribute(found) if found.name == name => {
            Some(Attribute::from_message(found.clone()))
        }
        _ => None,
    })
}
