//! What is done for an input: on which connection, and with which lines.

use crate::Message;
use crate::rig::meaning::Names;
use crate::rig::template::Template;
use crate::sut::Blameless;

pub(crate) struct Script {
    pub(super) on: Option<Template>,
    pub(crate) opens: bool,
    pub(super) lines: Vec<Template>,
    pub(crate) closes: bool,
}

impl Script {
    pub(super) fn names_connection(&self) -> bool {
        self.on.is_some()
    }

    /// The connection's name, which is empty if it has none, and the lines.
    pub(crate) fn fill(&self, input: &Message) -> Result<(String, Vec<String>), Blameless> {
        let fill = |own: &Template| own.fill(input).map_err(Blameless::Unavailable);
        Ok((
            self.on.iter().map(fill).collect::<Result<_, _>>()?,
            self.lines.iter().map(fill).collect::<Result<_, _>>()?,
        ))
    }
}

impl Names for Script {
    fn names(&self) -> Vec<&str> {
        self.on.iter().chain(&self.lines).flat_map(Template::fields).collect()
    }
}
