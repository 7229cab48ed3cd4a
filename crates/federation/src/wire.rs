//! The JSON that the parties exchange, and a service's side of it. For the server.

use serde::{Deserialize, Serialize};

use crate::{
    Answers, LocationService, Policies, Query, Region, ServiceError, SocialNetwork, Spatial,
};

pub const LOCATIONS: &str = "/v1/federation/locations";
pub const FRIENDSHIPS: &str = "/v1/federation/friendships";

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Request<Topic> {
    /// The asker's fingerprint.
    pub policies: String,
    /// Answered in order, from one state.
    pub questions: Vec<Question<Topic>>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Question<Topic> {
    pub topic: Topic,
    /// `null` for everyone, which must be said and not just left out.
    #[serde(deserialize_with = "Option::deserialize")]
    pub users: Option<Vec<String>>,
}

impl<Topic> Question<Topic> {
    pub fn new(topic: Topic, users: Option<&[&str]>) -> Self {
        let users = users.map(|users| users.iter().map(|&user| user.to_owned()).collect());
        Self { topic, users }
    }

    fn names(&self) -> Option<Vec<&str>> {
        (self.users.as_ref()).map(|users| users.iter().map(String::as_str).collect())
    }
}

/// One of the file's regions. With both, two releases that number them differently cannot be misunderstood.
#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct RegionName {
    index: usize,
    expression: String,
}

impl From<&Region> for RegionName {
    fn from(region: &Region) -> Self {
        Self {
            index: region.index(),
            expression: region.expression().to_owned(),
        }
    }
}

#[derive(Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum LocationTopic {
    Located,
    At(RegionName),
    Neighbourhood(RegionName),
    Related(RegionName),
}

impl From<Spatial<'_>> for LocationTopic {
    fn from(question: Spatial<'_>) -> Self {
        match question {
            Spatial::Located => Self::Located,
            Spatial::At(region) => Self::At(region.into()),
            Spatial::Neighbourhood(region) => Self::Neighbourhood(region.into()),
            Spatial::Related(region) => Self::Related(region.into()),
        }
    }
}

#[derive(Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum SocialTopic {
    Exists,
    Tagged(String),
    Successors(String),
    Predecessors(String),
}

#[derive(Deserialize, Serialize)]
pub struct Reply<T> {
    /// The service's fingerprint.
    pub policies: String,
    pub answers: Vec<T>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum AnyAnswers {
    Flags(Answers<bool>),
    Lists(Answers<Vec<String>>),
}

/// Why a request has no reply.
pub enum Refusal {
    /// The request is at fault.
    Unfit(String),
    Service(ServiceError),
}

impl From<ServiceError> for Refusal {
    fn from(error: ServiceError) -> Self {
        Self::Service(error)
    }
}

impl<Topic> Request<Topic> {
    fn reply(
        &self,
        policies: &Policies,
        answer: impl FnOnce() -> Result<Vec<AnyAnswers>, Refusal>,
    ) -> Result<Reply<AnyAnswers>, Refusal> {
        if self.policies != policies.fingerprint() {
            return Err(ServiceError::OtherPolicies.into());
        }
        Ok(Reply {
            policies: self.policies.clone(),
            answers: answer()?,
        })
    }
}

impl Request<LocationTopic> {
    pub fn answer(
        &self,
        policies: &Policies,
        service: &dyn LocationService,
    ) -> Result<Reply<AnyAnswers>, Refusal> {
        let find = |RegionName { index, expression }: &RegionName| {
            (policies.regions().nth(*index))
                .filter(|region| region.expression() == expression)
                .ok_or_else(|| Refusal::Unfit(format!("region {index} is not {expression:?}")))
        };
        self.reply(policies, || {
            // Each has a budget of its own, and no decision repeats a topic or has two pure policies.
            if self.questions.len() > 2 + 2 * policies.regions().count() {
                return Err(Refusal::Unfit("no policy needs so many questions".into()));
            }
            let names: Vec<_> = self.questions.iter().map(Question::names).collect();
            let mut questions = Vec::new();
            for (question, users) in self.questions.iter().zip(&names) {
                let spatial = match &question.topic {
                    LocationTopic::Located => Spatial::Located,
                    LocationTopic::At(region) => Spatial::At(find(region)?),
                    LocationTopic::Neighbourhood(region) => Spatial::Neighbourhood(find(region)?),
                    LocationTopic::Related(region) => Spatial::Related(find(region)?),
                };
                questions.push((spatial, Query::new(policies, users.as_deref())));
            }
            let answers = service.answer(&questions)?;
            Ok(answers.into_iter().map(AnyAnswers::Lists).collect())
        })
    }
}

impl Request<SocialTopic> {
    pub fn answer(
        &self,
        policies: &Policies,
        service: &dyn SocialNetwork,
    ) -> Result<Reply<AnyAnswers>, Refusal> {
        use AnyAnswers::{Flags, Lists};
        let require = |name: &str| {
            let mut relations = policies.declarations().social.iter();
            (relations.any(|it| it.name == name).then_some(()))
                .ok_or_else(|| Refusal::Unfit(format!("unknown social relation {name:?}")))
        };
        self.reply(policies, || {
            let [question] = &self.questions[..] else {
                return Err(Refusal::Unfit("ask one question at a time".into()));
            };
            let users = question.names();
            let query = Query::new(policies, users.as_deref());
            Ok(vec![match &question.topic {
                SocialTopic::Exists => Flags(service.exists(query)?),
                SocialTopic::Tagged(tag) => {
                    (policies.tag(tag)).map_err(|error| Refusal::Unfit(error.to_string()))?;
                    Flags(service.tagged(query, tag)?)
                }
                SocialTopic::Successors(relation) => {
                    require(relation)?;
                    Lists(service.successors(query, relation)?)
                }
                SocialTopic::Predecessors(relation) => {
                    require(relation)?;
                    Lists(service.predecessors(query, relation)?)
                }
            }])
        })
    }
}
