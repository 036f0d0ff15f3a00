//! The single operations of an engine that does everything through `batch`.

/// Defines `get`, `set`, `remove` and their async twins, each as a batch of one operation.
/// It stands in an `impl CacheEngine` that defines `batch` and `batch_async`.
macro_rules! single_operations_by_batch {
    () => {
        fn get(&self, key: &Key) -> Result<Reply, EngineError> {
            Ok(self.batch(vec![Operation::Get(key.clone())])?.pop().flatten())
        }

        fn set(&self, key: Key, value: Vec<u8>, ttl: Duration) -> Result<(), EngineError> {
            self.batch(vec![Operation::Set { key, value, ttl }]).map(drop)
        }

        fn remove(&self, key: &Key) -> Result<(), EngineError> {
            self.batch(vec![Operation::Remove(key.clone())]).map(drop)
        }

        fn get_async<'a>(&'a self, key: &'a Key) -> BoxFuture<'a, Result<Reply, EngineError>> {
            let replies = self.batch_async(vec![Operation::Get(key.clone())]);
            Box::pin(async { Ok(replies.await?.pop().flatten()) })
        }

        fn set_async(
            &self,
            key: Key,
            value: Vec<u8>,
            ttl: Duration,
        ) -> BoxFuture<'_, Result<(), EngineError>> {
            let replies = self.batch_async(vec![Operation::Set { key, value, ttl }]);
            Box::pin(async { replies.await.map(drop) })
        }

        fn remove_async<'a>(&'a self, key: &'a Key) -> BoxFuture<'a, Result<(), EngineError>> {
            let replies = self.batch_async(vec![Operation::Remove(key.clone())]);
            Box::pin(async { replies.await.map(drop) })
        }
    };
}

pub(super) use single_operations_by_batch;
