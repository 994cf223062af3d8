export let importedId = 1

export function setImportedId(id) {
  importedId = id
}
