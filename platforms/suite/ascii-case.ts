// D1 and libsql map the case of ASCII letters only. With the same here, getters are an exact oracle for all else.
for (const name of ['toUpperCase', 'toLowerCase']) {
  const { [name]: convert } = String.prototype
  String.prototype[name] = function () {
    return this.replace(/[a-z]+/gi, (letters) => convert.call(letters))
  }
}
