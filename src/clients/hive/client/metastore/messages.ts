/** The numbers of the fields that Lading uses, under their names in Hive's `hive_metastore.thrift`. */

/** The field of a method's result that holds its return value. Its exceptions follow, from 1 on. */
export const SUCCESS = 0;

/** Each method's arguments. */
export const METHODS = {
  abort_txn: { rqst: 1 },
  add_dynamic_partitions: { rqst: 1 },
  add_partitions_req: { request: 1 },
  add_write_ids_to_min_history: { txnId: 1, writeIds: 2 },
  allocate_table_write_ids: { rqst: 1 },
  alter_partitions: { db_name: 1, tbl_name: 2, new_parts: 3 },
  alter_partitions_req: { req: 1 },
  alter_table_req: { req: 1 },
  alter_table_with_environment_context: { dbname: 1, tbl_name: 2, new_tbl: 3, environment_context: 4 },
  check_lock: { rqst: 1 },
  commit_txn: { rqst: 1 },
  create_database: { database: 1 },
  create_table: { tbl: 1 },
  create_table_req: { request: 1 },
  drop_table_with_environment_context: { dbname: 1, name: 2, deleteData: 3, environment_context: 4 },
  get_check_constraints: { request: 1 },
  get_config_value: { name: 1, defaultValue: 2 },
  get_database: { name: 1 },
  get_default_constraints: { request: 1 },
  get_not_null_constraints: { request: 1 },
  get_open_txns: {},
  get_open_txns_info: {},
  get_partition_names: { db_name: 1, tbl_name: 2, max_parts: 3 },
  get_partition_names_ps: { db_name: 1, tbl_name: 2, part_vals: 3, max_parts: 4 },
  get_partitions_by_names: { db_name: 1, tbl_name: 2, names: 3 },
  get_table_req: { req: 1 },
  get_tables: { db_name: 1, pattern: 2 },
  get_valid_write_ids: { rqst: 1 },
  getVersion: {},
  heartbeat: { ids: 1 },
  lock: { rqst: 1 },
  open_txns: { rqst: 1 },
  set_ugi: { user_name: 1, group_names: 2 },
  show_locks: { rqst: 1 },
} as const;

/** Every exception that the metastore throws has this field. */
export const MetaException = { message: 1 } as const;

export const Database = { name: 1, locationUri: 3, ownerName: 6, ownerType: 7 } as const;
export const FieldSchema = { name: 1, type: 2 } as const;
export const Order = { col: 1 } as const;
export const SerDeInfo = { serializationLib: 2, parameters: 3 } as const;
export const EnvironmentContext = { properties: 1 } as const;
export const ClientCapabilities = { values: 1 } as const;
export const StorageDescriptor = {
  cols: 1,
  location: 2,
  inputFormat: 3,
  outputFormat: 4,
  numBuckets: 6,
  serdeInfo: 7,
  bucketCols: 8,
  sortCols: 9,
  parameters: 10,
} as const;

export const Table = {
  tableName: 1,
  dbName: 2,
  owner: 3,
  createTime: 4,
  sd: 7,
  partitionKeys: 8,
  parameters: 9,
  tableType: 12,
  catName: 17,
  writeId: 19,
} as const;
export const GetTableRequest = {
  dbName: 1,
  tblName: 2,
  capabilities: 3,
  processorCapabilities: 8,
  processorIdentifier: 9,
} as const;
export const GetTableResult = { table: 1 } as const;
export const CreateTableRequest = { table: 1, processorCapabilities: 9, processorIdentifier: 10 } as const;
export const AlterTableRequest = {
  dbName: 2,
  tableName: 3,
  table: 4,
  environmentContext: 5,
  writeId: 6,
  validWriteIdList: 7,
  processorCapabilities: 8,
  processorIdentifier: 9,
} as const;

export const DefaultConstraintsRequest = { catName: 1, db_name: 2, tbl_name: 3 } as const;
export const DefaultConstraintsResponse = { defaultConstraints: 1 } as const;
export const NotNullConstraintsResponse = { notNullConstraints: 1 } as const;
export const CheckConstraintsResponse = { checkConstraints: 1 } as const;
export const SQLDefaultConstraint = { column_name: 4, enable_cstr: 7 } as const;
export const SQLNotNullConstraint = { enable_cstr: 6 } as const;
export const SQLCheckConstraint = { enable_cstr: 7 } as const;

export const Partition = { values: 1, dbName: 2, tableName: 3, sd: 6, parameters: 7, writeId: 10 } as const;
export const AddPartitionsRequest = { dbName: 1, tblName: 2, parts: 3, ifNotExists: 4, needResult: 5 } as const;
export const AlterPartitionsRequest = {
  dbName: 2,
  tableName: 3,
  partitions: 4,
  writeId: 6,
  validWriteIdList: 7,
} as const;
export const AddDynamicPartitions = {
  txnid: 1,
  writeid: 2,
  dbname: 3,
  tablename: 4,
  partitionnames: 5,
  operationType: 6,
} as const;

export const OpenTxnRequest = { num_txns: 1, user: 2, hostname: 3, agentInfo: 4, txn_type: 7 } as const;
export const OpenTxnsResponse = { txn_ids: 1 } as const;
export const AbortTxnRequest = { txnid: 1 } as const;
export const CommitTxnRequest = { txnid: 1, exclWriteEnabled: 6 } as const;
export const HeartbeatRequest = { txnid: 2 } as const;
export const GetOpenTxnsInfoResponse = { open_txns: 2 } as const;
export const TxnInfo = { id: 1, state: 2, hostname: 4 } as const;
export const GetOpenTxnsResponse = { txn_high_water_mark: 1, open_txns: 2, abortedBits: 4 } as const;

export const AllocateTableWriteIdsRequest = { dbName: 1, tableName: 2, txnIds: 3 } as const;
export const AllocateTableWriteIdsResponse = { txnToWriteIds: 1 } as const;
export const TxnToWriteId = { writeId: 2 } as const;
export const GetValidWriteIdsRequest = { fullTableNames: 1, validTxnList: 2 } as const;
export const GetValidWriteIdsResponse = { tblValidWriteIds: 1 } as const;
export const TableValidWriteIds = { writeIdHighWaterMark: 2, invalidWriteIds: 3, abortedBits: 5 } as const;

export const LockComponent = {
  type: 1,
  level: 2,
  dbname: 3,
  tablename: 4,
  operationType: 6,
  isTransactional: 7,
  isDynamicPartitionWrite: 8,
} as const;
export const LockRequest = { component: 1, txnid: 2, user: 3, hostname: 4, agentInfo: 5 } as const;
export const LockResponse = { state: 2 } as const;
export const CheckLockRequest = { lockid: 1 } as const;
export const ShowLocksRequest = { dbname: 1, tablename: 2 } as const;
export const ShowLocksResponse = { locks: 1 } as const;
export const ShowLocksResponseElement = { lockid: 1, txnid: 7 } as const;
