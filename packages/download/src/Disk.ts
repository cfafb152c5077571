/** What downloads need of a disk that `FileSystem` lacks or does slowly. */
export { Disk, type File, type Info, type Lock, type Service, type WriteOptions } from "#storage/shared/Disk"
