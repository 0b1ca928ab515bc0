//! Which arguments a call takes.

#[derive(Clone, Debug, Default)]
pub struct Signature {
    pub names: Vec<String>,
    pub required: Vec<bool>,
    /// So many parameters can be given by position; later ones only by name.
    pub positional: usize,
}

impl Signature {
    /// Required parameters, then optional ones, then optional ones that must be named.
    pub fn of(required: &[&str], optional: &[&str], named: &[&str]) -> Self {
        let names: Vec<String> = [required, optional, named].concat().into_iter().map(String::from).collect();
        Self {
            required: (0..names.len()).map(|index| index < required.len()).collect(),
            names,
            positional: required.len() + optional.len(),
        }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| own == name)
    }
}
