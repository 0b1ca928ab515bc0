//! Which arguments a call takes.

#[derive(Clone, Debug, Default)]
pub struct Signature {
    pub names: Vec<String>,
    pub required: Vec<bool>,
    /// So many parameters can be given by position; later ones only by name.
    pub positional: usize,
    /// So many of the last are offered only for a slip of them, since a message's list of choices is in users' golden files.
    pub unlisted: usize,
}

impl Signature {
    /// Required parameters, then optional ones, then optional ones that must be named.
    pub fn of(required: &[&str], optional: &[&str], named: &[&str]) -> Self {
        let names: Vec<String> = [required, optional, named].concat().into_iter().map(String::from).collect();
        Self {
            required: (0..names.len()).map(|index| index < required.len()).collect(),
            names,
            positional: required.len() + optional.len(),
            unlisted: 0,
        }
    }

    /// With further optional parameters that must be named.
    pub fn and_unlisted(mut self, named: &[&str]) -> Self {
        self.names.extend(named.iter().map(|name| String::from(*name)));
        self.required.resize(self.names.len(), false);
        Self { unlisted: named.len(), ..self }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| own == name)
    }
}
